"""The tables that the sequencer and the workers keep."""

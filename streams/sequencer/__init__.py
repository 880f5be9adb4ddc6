"""The sequencer: merges the input topics into the journal."""

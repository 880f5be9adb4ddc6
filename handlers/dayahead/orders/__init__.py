"""Which orders stand when the gate closes."""

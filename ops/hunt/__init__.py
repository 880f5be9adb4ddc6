"""Generated months, and the invariants that every one of them must keep."""

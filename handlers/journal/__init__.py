"""What every market stands on: the order of the journal, and the books that read it."""

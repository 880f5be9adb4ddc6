"""Queries on the journal and on what was published."""

"""Archiving old months to files, and pruning what is superseded."""

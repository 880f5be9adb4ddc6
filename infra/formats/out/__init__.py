"""Writes our results, answers and templates as documents and tables."""

"""Reads CSV and Excel tables as messages."""

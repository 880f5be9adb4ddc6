"""Reads ENTSO-E's documents and the National Bank's rates as messages."""

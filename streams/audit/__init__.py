"""Audit: recomputing and exporting a period from the journal."""

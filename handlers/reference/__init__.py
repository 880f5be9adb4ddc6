"""Prices published elsewhere, kept beside our own."""

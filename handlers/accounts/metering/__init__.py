"""Meter readings, and their totals by unit and BRP."""

"""Meter readings, and each interval's accounts."""

"""Schedules: their deadlines, limits and matching (Order 127/2021, Art. 105-135)."""

"""The day-ahead market (Order 82/2014)."""

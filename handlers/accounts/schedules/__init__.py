"""The BRPs' schedules, and how they match (Order 127/2021, Art. 114-137)."""

"""The BRPs' schedules, and how they match (Order 127/2021, Art. 105-135)."""

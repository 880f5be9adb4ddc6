"""The balancing terms of Order 61/2020: one offer for all products, an aFRR band, and selection on demand."""

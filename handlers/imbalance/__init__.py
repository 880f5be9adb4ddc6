"""The estimated system imbalance and imbalance price (Order 127/2021)."""

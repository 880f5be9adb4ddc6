"""The terms of 2024: annex 1 of Order 127/2021, and Transelectrica's procedures for bids and for selection."""

"""The auctions of balancing capacity and of FCR, and what their winners are paid (Order 127/2021, annex 1)."""

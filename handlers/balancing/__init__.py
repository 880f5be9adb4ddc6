"""The balancing market, up to the committed transaction (Order 61/2020, Art. 39-152)."""

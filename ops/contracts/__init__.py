"""The published contracts, generated from the message types."""

"""The merit orders, and what a need would take from them."""

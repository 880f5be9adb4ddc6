"""Moving old rows out of PostgreSQL and back, and knowing which are away."""

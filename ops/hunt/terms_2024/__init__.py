"""The messages of the terms of 2024, and their invariants. These are written from the texts, not from the rules."""

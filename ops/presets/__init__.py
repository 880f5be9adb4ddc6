"""Real rules, with their dates and sources, as messages for the register."""

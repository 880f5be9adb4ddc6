"""The files that this market's users bring and take away."""

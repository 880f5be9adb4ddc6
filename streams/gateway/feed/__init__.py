"""Published values as they come, with no gap or repeat."""

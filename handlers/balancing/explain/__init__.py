"""Why an interval's price is what it is, worked out again from its journal."""

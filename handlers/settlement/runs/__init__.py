"""What a settlement run works out, from one interval's prices to the month's totals."""

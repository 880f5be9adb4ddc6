"""What people run and look at."""

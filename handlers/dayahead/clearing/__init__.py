"""Finds the prices, volumes and flows of anonymous curves and blocks. It runs only inside a task."""

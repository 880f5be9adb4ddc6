"""Examines the servers for what would lose data: `cumpana doctor`, the check at a start, and one alert."""

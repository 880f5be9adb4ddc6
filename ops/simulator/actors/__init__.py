"""Those who send the simulated day's messages."""

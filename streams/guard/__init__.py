"""Keeps each role from working on a Kafka and a database that do not belong together, and leads the way back."""

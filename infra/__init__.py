"""Adapters for Kafka, PostgreSQL, metrics, embedded servers and file formats."""

"""Adapters for Kafka, PostgreSQL, metrics, embedded servers and file formats."""

import schemas.aliases  # noqa: F401

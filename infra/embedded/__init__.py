"""Apache Kafka and PostgreSQL run as child processes, from nothing but installed Python packages."""

"""What is kept to tell whether a database and its Kafka agree."""

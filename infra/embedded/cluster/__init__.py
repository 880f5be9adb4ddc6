"""Three Kafka brokers and a replicated PostgreSQL on loopback, to be killed, frozen and cut off from each other."""

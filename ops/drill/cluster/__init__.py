"""The cluster drill: steady traffic through three brokers and a replicated database, while each of them fails."""

"""The gateway: the HTTP API, the live feeds and the dashboard's files."""

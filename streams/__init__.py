"""The running roles, and the replay that needs no servers."""

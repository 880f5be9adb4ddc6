"""Users' files on their way into the platform and out of it."""

"""Messages, topics, exact quantities and the market calendars."""

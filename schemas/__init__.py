"""Messages, topics, exact quantities and the market calendars."""

import schemas.aliases  # noqa: F401

"""The running roles, and the replay that needs no servers."""

import schemas.aliases  # noqa: F401

"""What people run and look at."""

import schemas.aliases  # noqa: F401

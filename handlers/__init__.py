"""The market rules: pure functions of the journal, with no I/O, clock or randomness."""

import schemas.aliases  # noqa: F401

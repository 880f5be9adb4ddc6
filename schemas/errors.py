"""The error that a user can mend."""


class UserError(Exception):
    """Its text names the cause, and is shown without a traceback."""

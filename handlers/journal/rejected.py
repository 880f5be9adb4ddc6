"""How a rule refuses a message."""


class Rejected(Exception):
    """A readable message breaks a rule. Raise it before changing any state; the sender gets a rejecting ack."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(f"{reason}: {detail}")
        self.reason = reason
        self.detail = detail

"""The roles of the gateway's tokens, and what the journal keeps of one."""

from typing import Literal, TypeAlias

from msgspec import Struct

# These see all that an operator sees, and send less.
LimitedRole: TypeAlias = Literal["read-only", "dispatcher"]
TokenRole: TypeAlias = Literal["participant", "read-only", "dispatcher", "operator"]

MAX_LABEL = 200


class SentBy(Struct, frozen=True, omit_defaults=True, gc=False):
    """The token with which a message came through the gateway."""

    token: int
    # The start of its SHA-256. A restored database gives out again the ids of the tokens that it has lost.
    fingerprint: str
    role: TokenRole
    participant: str | None = None
    label: str | None = None

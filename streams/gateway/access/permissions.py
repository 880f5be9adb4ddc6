"""Which roles may read and which may send, given the least one that a route or a message names."""

from typing import Literal, TypeAlias

from schemas.access import TokenRole

Role: TypeAlias = Literal["public"] | TokenRole

ROLES: tuple[Role, ...] = ("public", "participant", "read-only", "dispatcher", "operator")

_PLURALS: dict[Role, str] = {
    "public": "the public",
    "participant": "participants",
    "read-only": "read-only tokens",
    "dispatcher": "dispatchers",
    "operator": "operators",
}


def readers(least: Role) -> tuple[Role, ...]:
    """What an operator may read, a dispatcher and a read-only token may too."""
    return ROLES[min(ROLES.index(least), ROLES.index("read-only")) :]


def senders(least: Role) -> tuple[Role, ...]:
    """Only an operator sends in another role's place: a dispatcher makes no offers."""
    return ROLES if least == "public" else tuple(role for role in ROLES if role in (least, "operator"))


def in_words(roles: tuple[Role, ...]) -> str:
    *others, last = (_PLURALS[role] for role in roles)
    return f"{', '.join(others)} and {last}" if others else last

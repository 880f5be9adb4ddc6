"""Access tokens. Only their digests are stored. They expire by PostgreSQL's clock, so at all gateways at once."""

import hashlib
import secrets
from collections.abc import Collection, Mapping
from datetime import datetime
from typing import TypeAlias

from msgspec import Struct

from infra.postgres.connection import Database, has_table
from schemas.access import MAX_LABEL, LimitedRole, SentBy, TokenRole

# When each token was revoked, by its stored digest. An id would name another token in another database.
Revoked: TypeAlias = dict[bytes, datetime]

REVOKED = "this token has been revoked"

_COLUMNS = (
    "id, participant, label, created_at, revoked_at, limited_to, expires_at, (expires_at <= now()) IS TRUE, digest"
)
# Before the digest of a token that an earlier release's gateway would take for more than it is.
_HIDDEN = b"\x01"


class Token(Struct):
    id: int
    participant: str | None  # None for one that sees everything
    label: str | None
    created_at: datetime
    revoked_at: datetime | None
    limited_to: LimitedRole | None = None
    expires_at: datetime | None = None
    expired: bool = False  # when it was read
    digest: bytes = b""

    @property
    def role(self) -> TokenRole:
        return self.limited_to or ("operator" if self.participant is None else "participant")

    @property
    def fingerprint(self) -> str:
        return self.digest[-32:].hex()[:12]

    @property
    def as_sender(self) -> SentBy:
        return SentBy(self.id, self.fingerprint, self.role, self.participant, self.label and self.label[:MAX_LABEL])

    @property
    def lapse(self) -> str | None:
        """Why it no longer works."""
        if self.revoked_at:
            return REVOKED
        return f"this token expired at {self.expires_at:%Y-%m-%dT%H:%M:%SZ}" if self.expired else None


def _digest(secret: str) -> bytes:
    # A secret is 256 random bits, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).digest()


async def create_token(
    database: Database,
    participant: str | None,
    label: str | None = None,
    *,
    limited_to: LimitedRole | None = None,
    expires_at: datetime | None = None,
) -> str:
    """A new secret for that participant or, with None, for an operator. It cannot be read back."""
    secret = f"cumpana_{secrets.token_hex(32)}"
    await database.execute(
        "INSERT INTO tokens (digest, participant, label, limited_to, expires_at) VALUES ($1, $2, $3, $4, $5)",
        (_HIDDEN if limited_to or expires_at else b"") + _digest(secret),
        participant,
        label,
        limited_to,
        expires_at,
    )
    return secret


async def find_token(database: Database, secret: str) -> Token | None:
    """The token with that secret, whether it still works or not."""
    digest = _digest(secret)
    row = await database.fetchrow(f"SELECT {_COLUMNS} FROM tokens WHERE digest IN ($1, $2)", digest, _HIDDEN + digest)
    return Token(*row) if row else None


async def all_tokens(database: Database) -> list[Token]:
    return [Token(*row) for row in await database.fetch(f"SELECT {_COLUMNS} FROM tokens ORDER BY id")]


async def revoke_token(database: Database, token_id: int) -> Token | None:
    row = await database.fetchrow(
        f"UPDATE tokens SET revoked_at = coalesce(revoked_at, now()) WHERE id = $1 RETURNING {_COLUMNS}", token_id
    )
    return Token(*row) if row else None


async def tokens_by_id(database: Database, token_ids: Collection[int]) -> dict[int, Token]:
    rows = await database.fetch(f"SELECT {_COLUMNS} FROM tokens WHERE id = ANY($1::bigint[])", token_ids)
    return {row["id"]: Token(*row) for row in rows}


async def still_valid(database: Database, token_ids: Collection[int]) -> set[int]:
    return {token.id for token in (await tokens_by_id(database, token_ids)).values() if not token.lapse}


# The rest also work on a database of an earlier release, as it is.


async def read_revocations(database: Database) -> Revoked:
    rows = await database.fetch("SELECT digest, revoked_at FROM tokens WHERE revoked_at IS NOT NULL")
    return {row["digest"]: row["revoked_at"] for row in rows}


async def apply_revocations(database: Database, revoked: Mapping[bytes, datetime]) -> list[int]:
    """Returns the ids of the tokens that were not revoked here until now."""
    rows = await database.fetch(
        """UPDATE tokens SET revoked_at = known.at FROM unnest($1::bytea[], $2::timestamptz[]) known (digest, at)
           WHERE tokens.digest = known.digest AND revoked_at IS NULL RETURNING id""",
        list(revoked),
        list(revoked.values()),
    )
    return sorted(row["id"] for row in rows)


async def has_tokens(database: Database) -> bool:
    return await has_table(database, "tokens")


async def count_unrevoked(database: Database) -> int:
    return int(await database.fetchval("SELECT count(*) FROM tokens WHERE revoked_at IS NULL"))

"""Access tokens. Only their digests are stored."""

import hashlib
import secrets
from collections.abc import Collection
from datetime import datetime

from msgspec import Struct

from infra.postgres.connection import Database

_COLUMNS = "id, participant, label, created_at, revoked_at"


class Token(Struct):
    id: int
    participant: str | None  # None for an operator's
    label: str | None
    created_at: datetime
    revoked_at: datetime | None


def _digest(secret: str) -> bytes:
    # A secret is 256 random bits, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).digest()


async def create_token(database: Database, participant: str | None, label: str | None = None) -> str:
    """A new secret for that participant or, with None, for an operator. It cannot be read back."""
    secret = f"cumpana_{secrets.token_hex(32)}"
    await database.execute(
        "INSERT INTO tokens (digest, participant, label) VALUES ($1, $2, $3)", _digest(secret), participant, label
    )
    return secret


async def find_token(database: Database, secret: str) -> Token | None:
    """The token with that secret, revoked or not."""
    row = await database.fetchrow(f"SELECT {_COLUMNS} FROM tokens WHERE digest = $1", _digest(secret))
    return Token(*row) if row else None


async def all_tokens(database: Database) -> list[Token]:
    return [Token(*row) for row in await database.fetch(f"SELECT {_COLUMNS} FROM tokens ORDER BY id")]


async def revoke_token(database: Database, token_id: int) -> Token | None:
    row = await database.fetchrow(
        f"UPDATE tokens SET revoked_at = coalesce(revoked_at, now()) WHERE id = $1 RETURNING {_COLUMNS}", token_id
    )
    return Token(*row) if row else None


async def still_valid(database: Database, token_ids: Collection[int]) -> set[int]:
    rows = await database.fetch("SELECT id FROM tokens WHERE id = ANY($1::bigint[]) AND revoked_at IS NULL", token_ids)
    return {row["id"] for row in rows}

"""How a value differs from the one that was published under its key."""

import json
from typing import Any, NamedTuple

from msgspec.structs import replace

from schemas.codec import encode
from schemas.message import Output

_MOST = 5


class Change(NamedTuple):
    field: str
    published: Any
    recomputed: Any

    def __str__(self) -> str:
        published, recomputed = str(self.published)[:80], str(self.recomputed)[:80]
        return f"{self.field} was published as {published}, and recomputes as {recomputed}"


def changes(published: Any, recomputed: Any, path: str = "") -> list[Change]:
    """The first few between two JSON values. A field that only the recomputed one has is new, and no change."""
    if published == recomputed:
        return []
    if isinstance(published, dict) and isinstance(recomputed, dict):
        # The keys of a mapping such as units_mwh are data, not fields.
        added = [name for name in recomputed if name not in published and not (name.islower() and name.isidentifier())]
        parts = [(f"{path}.{name}", published.get(name), recomputed.get(name)) for name in (*published, *added)]
    elif isinstance(published, list) and isinstance(recomputed, list) and len(published) == len(recomputed):
        parts = [(f"{path}[{n}]", *both) for n, both in enumerate(zip(published, recomputed, strict=True))]
    else:
        return [Change(path[1:], published, recomputed)]
    return [found for inner, one, other in parts for found in changes(one, other, inner)][:_MOST]


def changes_in_content(published: bytes, output: Output) -> list[Change]:
    """The same, whatever the two revisions."""
    stored = json.loads(published)
    recomputed = encode(replace(output, revision=stored["revision"]))
    return [] if recomputed == published else changes(stored, json.loads(recomputed))

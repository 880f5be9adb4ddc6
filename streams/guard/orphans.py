"""Goes on from outputs that subscribers have and the database lost, when their inputs are worked through again."""

from collections import defaultdict
from collections.abc import Sequence

import msgspec

from infra.postgres.connection import Database
from infra.postgres.guard.orphans import count_orphans, digest_of, read_orphans
from infra.postgres.reads.results import published
from infra.postgres.writes.lanes import OutputRow


class _Revised(msgspec.Struct):
    revision: int


_REVISED = msgspec.json.Decoder(_Revised)


def revision_of(value: bytes) -> int:
    return _REVISED.decode(value).revision


def with_revision(value: bytes, revision: int) -> bytes:
    return msgspec.json.encode(msgspec.json.decode(value, type=dict[str, msgspec.Raw]) | {"revision": revision})


class Orphans:
    """An output that comes out the same is not published again. Any other gets a revision above all so far."""

    def __init__(self) -> None:
        self.last_revisions: dict[tuple[str, str], int] = {}
        self._digests: dict[tuple[str, str], set[bytes | None]] = {}
        self._count = 0

    async def load(self, database: Database) -> None:
        if await count_orphans(database) != self._count:
            orphans, digests = await read_orphans(database), defaultdict(set)
            for topic, key, revision, digest in orphans:
                self.last_revisions[topic, key] = revision
                digests[topic, key].add(digest)
            self._digests, self._count = dict(digests), len(orphans)

    def is_published(self, row: OutputRow) -> bool:
        digests = self._digests.get((row.topic, row.key))
        return digests is not None and digest_of(row.value) in digests

    async def renumbered(self, database: Database, rows: Sequence[OutputRow]) -> list[OutputRow]:
        """A batch of a lane's outputs, as it is to be stored."""
        names = self.last_revisions.keys() & {(row.topic, row.key) for row in rows} if self._count else ()
        if not names:
            return list(rows)
        stored = await published(database, names)
        last = {name: self.last_revisions[name] for name in names}
        last |= {name: max(last[name], revision_of(value)) for name, value in stored.items()}
        renumbered = []
        for row in rows:
            name = row.topic, row.key
            if name in last and not (last[name] == self.last_revisions[name] and self.is_published(row)):
                last[name] = max(last[name] + 1, revision_of(row.value))
                row = row._replace(value=with_revision(row.value, last[name]))
            renumbered.append(row)
        return renumbered

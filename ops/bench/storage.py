"""What a simulated day, with its settlement, takes in PostgreSQL and in Kafka, and what pruning and archiving leave.

Tables are measured as written, and again after `archive shrink`. An empty platform's size is taken off.
"""

import asyncio
from collections.abc import Collection
from datetime import date, timedelta
from pathlib import Path

from infra.postgres.archive.catalogue import read_archives
from infra.postgres.archive.tables import stored_bytes, vacuum
from infra.postgres.connection import Connection, connected
from infra.settings import Settings
from ops.bench.rig.figure import Figure
from ops.bench.rig.platform import play_through, scratch_platform
from ops.simulator import simulate
from schemas.calendar import DAY, local
from schemas.journal import Tick
from schemas.topics import INPUT_TOPICS, OUTPUTS
from streams.archive.archiving import archive_month
from streams.archive.pruning import SNAPSHOT_TOPICS, prune_snapshots

# A month's last, so that the month can be archived soon after.
_DAY = date(2026, 5, 31)
_ARCHIVED_AT = local(_DAY + 13 * DAY)


def run(quick: bool) -> list[Figure]:
    with scratch_platform("replay", ("sequencer", "worker")) as platform:
        sizes = asyncio.run(_measure(platform.settings, platform.data, quick))
    return [
        Figure(what, f"{size / 1e6:.1f} MB a day", "", f"{365 * size / 1e9:.1f} GB a year", "", True)
        for what, size in sizes.items()
    ]


async def _measure(settings: Settings, data: Path, quick: bool) -> dict[str, int]:
    scenario = simulate(_DAY, 1, units=10, intervals=4, settle=True) if quick else simulate(_DAY, 1, settle=True)
    async with connected(settings.postgres) as connection:
        empty = await stored_bytes(connection)
        await play_through(settings, scenario)
        sizes = {"PostgreSQL, as written": await stored_bytes(connection) - empty}
        kafka = {
            "A Kafka replica, inputs and outputs": _topic_bytes(data, {*INPUT_TOPICS, *OUTPUTS}),
            "A Kafka replica, the topics that `prune kafka` spares": _topic_bytes(
                data, OUTPUTS.keys() - SNAPSHOT_TOPICS
            ),
            "A Kafka replica, the journal topics, which expire": _topic_bytes(data, ("journal", "journal-bulk")),
        }
        sizes["PostgreSQL, packed"] = await _packed_bytes(connection) - empty
        await prune_snapshots(connection, timedelta(0))
        pruned = sizes["PostgreSQL, packed, after `prune snapshots`"] = await _packed_bytes(connection) - empty
        # The idle days until then write rows of their own, so what counts is how much the archive takes away.
        await play_through(settings, [(_ARCHIVED_AT, Tick())])
        before = await _packed_bytes(connection)
        await archive_month(connection, f"{_DAY:%Y-%m}", [data / "archive"], anyway=True)
        sizes["PostgreSQL, packed, after `archive create`"] = pruned - (before - await _packed_bytes(connection))
        sizes["The archive's file"] = sum(archive.bytes for archive in (await read_archives(connection)).values())
    return sizes | kafka


async def _packed_bytes(connection: Connection) -> int:
    await vacuum(connection, rewrite=True)
    return await stored_bytes(connection)


def _topic_bytes(data: Path, topics: Collection[str]) -> int:
    """Of the segments alone: an open segment's indexes are sparse files of a fixed size."""
    segments = (data / "kafka" / "store").glob("*/*.log")
    return sum(file.stat().st_size for file in segments if file.parent.name.rpartition("-")[0] in topics)

"""Lanes, the journal's partitions. The first half carry the live market; the second, work that can wait."""

import zlib
from functools import lru_cache

import msgspec

from infra.kafka.topics import BULK_JOURNAL, LIVE_JOURNAL
from streams.markets import all_markets

# The group whose offsets, on the journal's partitions, count each lane's published outputs.
PUBLISHED_GROUP = "cumpana-published"


class Delivery(msgspec.Struct, array_like=True):
    """A record of a journal topic. A worker reads from PostgreSQL whatever these records skip."""

    after: int  # the lane's previous entry
    last: int
    rows: list[bytes]  # empty if they are too large for a record
    digest: bytes = b""  # of the last row; earlier releases gave none


encode_delivery = msgspec.msgpack.Encoder().encode
decode_delivery = msgspec.msgpack.Decoder(Delivery).decode


@lru_cache(maxsize=8192)
def lane_of(book: str, partitions: int) -> int:
    live = book.partition("/")[0] in all_markets().live_kinds
    return zlib.crc32(book.encode()) % partitions + (0 if live else partitions)


def place_of(lane: int, partitions: int) -> tuple[str, int]:
    """A lane's topic and partition."""
    return (LIVE_JOURNAL, lane) if lane < partitions else (BULK_JOURNAL, lane - partitions)


def lane_producer_id(lane: int) -> str:
    return f"cumpana-lane-{lane}"


def lane_at(topic: str, partition: int, partitions: int) -> int:
    return partition if topic == LIVE_JOURNAL else partitions + partition

"""Published values as Server-Sent Events."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from handlers.register.history import Register
from infra.postgres.reads.feed import Published
from infra.postgres.reads.results import Span
from streams.gateway.access.caller import Caller
from streams.gateway.access.visibility import Horizon, Showing
from streams.gateway.feed.cursor import Cursor

HEARTBEAT = "heartbeat"


class Interest(NamedTuple):
    """What a client asked for. Clients with equal interests are sent the very same bytes."""

    viewer: Caller
    topics: frozenset[str]
    span: Span
    heartbeat: bool


def event(cursor: Cursor, name: str, data: bytes) -> bytes:
    # Compact JSON holds no line break, so the data is always one line.
    return b"id: %s\nevent: %s\ndata: %s\n\n" % (str(cursor).encode(), name.encode(), data)


def events_for(
    interests: Iterable[Interest], rows: Iterable[Published], cursor: Cursor, horizon: Horizon, register: Register
) -> Mapping[Interest, bytes]:
    """The events that each interest gets of rows which follow `cursor`."""
    by_topic = defaultdict(list)
    chunks: list[tuple[Interest, list[bytes]]] = [(interest, []) for interest in interests]
    for interest, events in chunks:
        for topic in interest.topics:
            by_topic[topic].append((interest, events))
    for row in rows:
        stored, cursor = row.stored, cursor.moved(row.lane, row.n)
        showing, whole = Showing(stored, horizon, register), event(cursor, stored.topic, stored.value)
        for interest, events in by_topic[stored.topic]:
            if interest.span[0] <= stored.at < interest.span[1] and (data := showing.to(interest.viewer)):
                events.append(whole if data is stored.value else event(cursor, stored.topic, data))
    return {interest: b"".join(events) for interest, events in chunks if events}

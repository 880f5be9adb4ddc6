"""Numbers a sender's records in a header, so that the sequencer can tell one that Kafka stored twice.

Kafka drops a retried batch only while it remembers the producer, and it counts a producer's age from its records'
timestamps. So a broker that restarts has forgotten every producer that sets old time marks.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import count
from uuid import uuid4

from schemas.record import Serial

_HEADER = "cumpana-serial"
_VALUE = re.compile(rb"([0-9a-f]{32})/([0-9]{1,18})")


def serial_headers() -> Iterator[tuple[str, bytes]]:
    """One for each record of a new sender, to be used in the order that the records are sent."""
    sender = uuid4().hex.encode()
    return ((_HEADER, b"%s/%d" % (sender, number)) for number in count(1))


def serial_in(headers: Iterable[tuple[str, bytes | None]]) -> Serial | None:
    for name, value in headers:
        if name == _HEADER and (found := _VALUE.fullmatch(value or b"")):
            return Serial(found[1].decode(), int(found[2]))
    return None

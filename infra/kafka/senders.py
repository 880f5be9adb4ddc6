"""The header in which the gateway says whose token a record came with. The record itself stays as it was sent."""

from collections.abc import Iterable
from functools import lru_cache

import msgspec

from schemas.access import SentBy

_HEADER = "cumpana-sent-by"
_MOST_BYTES = 2048
_SENT_BY = msgspec.json.Decoder(SentBy)


def sender_headers(sent_by: SentBy | None) -> list[tuple[str, bytes]]:
    return [(_HEADER, msgspec.json.encode(sent_by))] if sent_by else []


def sender_in(headers: Iterable[tuple[str, bytes | None]]) -> SentBy | None:
    for name, value in headers:
        if name == _HEADER and value and len(value) <= _MOST_BYTES:
            return _decoded(bytes(value))
    return None


# All the records of a file have the same one.
@lru_cache(maxsize=1024)
def _decoded(value: bytes) -> SentBy | None:
    try:
        return _SENT_BY.decode(value)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None

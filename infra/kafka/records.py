"""From Kafka's record to the rules'. A header says whose token it came with; its value stays as it was sent."""

from collections.abc import Iterable
from functools import lru_cache

import msgspec
from aiokafka import ConsumerRecord

from infra.kafka.serials import serial_in
from schemas.access import SentBy
from schemas.record import Record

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


def record_of(raw: ConsumerRecord) -> Record:
    if not raw.headers:
        return Record(raw.topic, raw.partition, raw.offset, raw.timestamp, raw.value)
    serial, sent_by = serial_in(raw.headers), sender_in(raw.headers)
    return Record(raw.topic, raw.partition, raw.offset, raw.timestamp, raw.value, serial, sent_by)

"""Reads a record as a message, and tells one message from another."""

import hashlib
import re
from decimal import Decimal

import msgspec

from handlers.journal.desk import dead_letter
from schemas.codec import UnreadableRecord, decode_input
from schemas.journal import Unreadable
from schemas.message import Input
from schemas.record import PLAUSIBLE_MS, Record

# It starts with the bare point, which `re` finds four times as fast as a choice. The groups are what is kept.
_TRAILING_ZEROS = re.compile(rb"\.(?:0+|(?<=(\.))([0-9]*[1-9])0+)(?=[],}])")
_CANONICAL = msgspec.json.Encoder(order="deterministic", decimal_format="number")


def read(record: Record) -> Input | Unreadable:
    if record.mark_ms not in PLAUSIBLE_MS:
        return dead_letter(record, "bad_time_mark", f"timestamp {record.mark_ms} is outside the years 2000 to 2099")
    try:
        return decode_input(record.topic, record.data)
    except UnreadableRecord as error:
        return dead_letter(record, error.reason, error.detail)


def id_key(message: Input) -> str:
    """The note under which the sender's use of this id is remembered."""
    return f"id/{message.party or ''}/{message.party_unit or ''}/{message.id}"


def serial_note(record: Record) -> tuple[str, int] | None:
    """The note that says how far its sender has come in its partition, and the number that this record puts there."""
    serial = record.serial
    return (f"serial/{serial.sender}/{record.topic}/{record.partition}", serial.number) if serial else None


def fingerprint(message: Input) -> str:
    """Equal for the same content, however its JSON was spaced or its numbers and offsets were spelled."""
    try:
        canonical = _CANONICAL.encode(message)
    except TypeError:
        # msgspec sorts only keys that are text, and a block's keys are times.
        canonical = _CANONICAL.encode(msgspec.to_builtins(message, str_keys=True, builtin_types=[Decimal]))
    canonical = b"".join(filter(None, _TRAILING_ZEROS.split(canonical)))
    return hashlib.blake2b(canonical, digest_size=16).hexdigest()

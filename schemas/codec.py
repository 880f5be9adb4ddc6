"""Messages to and from bytes."""

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any

import msgspec

from schemas.bounds import OutOfBounds, bounds_check
from schemas.journal import Entry, FollowUp, Task
from schemas.message import Input
from schemas.strays import strays_in
from schemas.topics import INPUTS, INPUTS_BY_TOPIC, INTERNALS

MAX_RECORD_BYTES = 512 * 1024

encode = msgspec.json.Encoder().encode


class UnreadableRecord(Exception):
    """The bytes are not a message of their topic."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail[:500])
        self.reason = reason
        self.detail = detail[:500]


class _Typed(msgspec.Struct):
    type: str


def _union(kinds: Iterable[type]) -> Any:
    return reduce(operator.or_, kinds)


_BY_TOPIC = {topic: msgspec.json.Decoder(_union(kinds)) for topic, kinds in INPUTS_BY_TOPIC.items() if kinds}
_TYPE = msgspec.json.Decoder(_Typed)
_JOURNALED = _union([*INPUTS.values(), *INTERNALS.values()])


def decode_input(topic: str, data: bytes | None) -> Input:
    """Read a record of an input topic, or raise `UnreadableRecord` with the cause."""
    if not data:
        raise UnreadableRecord("not_json", "the record is empty")
    if len(data) > MAX_RECORD_BYTES:
        raise UnreadableRecord("oversized", f"the record has {len(data)} bytes; the limit is {MAX_RECORD_BYTES}")
    try:
        # A topic with one message type would otherwise take a record that names no type.
        if len(INPUTS_BY_TOPIC[topic]) < 2:
            _check_type(topic, data)
        try:
            message: Input = _BY_TOPIC[topic].decode(data)
        except msgspec.ValidationError as error:
            _check_type(topic, data)
            strays = strays_in(INPUTS[_TYPE.decode(data).type], data)
            if strays and strays.misspelt:
                raise UnreadableRecord("invalid", f"{error}; {strays.detail}") from None
            raise
        bounds_check(type(message))(message)
    except (msgspec.ValidationError, OutOfBounds, ArithmeticError) as error:
        raise UnreadableRecord("invalid", str(error)) from None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise UnreadableRecord("not_json", str(error)) from None
    return message


def _check_type(topic: str, data: bytes) -> None:
    name = _TYPE.decode(data).type
    if name not in INPUTS:
        known = ", ".join(kind.type_name() for kind in INPUTS_BY_TOPIC[topic])
        raise UnreadableRecord("unknown_type", f"{name[:60]!r} is not a message type; {topic} takes {known}")
    if INPUTS[name].topic != topic:
        raise UnreadableRecord("wrong_topic", f"a message of type {name} belongs on {INPUTS[name].topic}, not {topic}")


def _with_any_body(kind: type[msgspec.Struct]) -> msgspec.json.Decoder[Any]:
    """A decoder of `kind` whose body is any journaled message: a union that only the catalogue can spell out."""
    return msgspec.json.Decoder(msgspec.defstruct(kind.__name__, [("body", _JOURNALED)], bases=(kind,)))


_ENTRY = _with_any_body(Entry)
_FOLLOW_UP = _with_any_body(FollowUp)
_BODY = msgspec.json.Decoder(_JOURNALED)


def decode_entry(data: bytes) -> Entry:
    entry: Entry = _ENTRY.decode(data)
    return entry


def decode_follow_up(data: bytes) -> FollowUp:
    follow_up: FollowUp = _FOLLOW_UP.decode(data)
    return follow_up


def decode_task(data: bytes) -> Task:
    task: Task = _BODY.decode(data)
    return task

"""Scenario files: JSON Lines of {"at", "topic", "value"}, in time order."""

import gzip
import json
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO, cast

import msgspec

from schemas.calendar import parse_stamp, stamp, to_ms
from schemas.codec import encode
from schemas.errors import UserError
from schemas.message import Input
from schemas.record import Record
from schemas.topics import INPUT_TOPICS


class ScenarioError(UserError):
    """A line is no scenario line. A bad message within a good line is the platform's to refuse."""


class _Line(msgspec.Struct):
    at: str
    topic: str
    value: msgspec.Raw


_LINE = msgspec.json.Decoder(_Line)


@contextmanager
def open_scenario(path: Path) -> Iterator[IO[bytes]]:
    """A plain or gzipped file, or standard input for `-`."""
    if str(path) == "-":
        yield sys.stdin.buffer
        return
    with path.open("rb") as file:
        yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if file.peek(2)[:2] == b"\x1f\x8b" else file


def _parse(text: bytes) -> _Line:
    try:
        return _LINE.decode(text)
    except msgspec.ValidationError:
        raise
    except (msgspec.DecodeError, RecursionError) as error:
        # Python writes NaN and Infinity, which JSON lacks. Such a message is a dead letter, not a broken file.
        try:
            loose = json.loads(text)
            return _Line(str(loose["at"]), str(loose["topic"]), msgspec.Raw(json.dumps(loose["value"]).encode()))
        except (ValueError, KeyError, TypeError, RecursionError):
            raise error from None


def read_scenario(lines: Iterable[bytes], name: str) -> Iterator[Record]:
    """The records, each with the offset that it would have on an empty topic."""
    offsets: Counter[str] = Counter()
    last_ms = None
    for number, text in enumerate(lines, 1):
        if not (text := text.removeprefix(b"\xef\xbb\xbf").strip()):
            continue
        try:
            line = _parse(text)
            mark_ms = to_ms(parse_stamp(line.at))
            if line.topic not in INPUT_TOPICS:
                raise ValueError(f"{line.topic[:60]!r} is not an input topic; they are {', '.join(INPUT_TOPICS)}")
            if last_ms is not None and mark_ms < last_ms:
                raise ValueError(f"{line.at} is earlier than the line before; a scenario is in time order")
        except (ValueError, OverflowError, RecursionError, msgspec.DecodeError) as error:
            raise ScenarioError(f"{name}, line {number}: {error}") from None
        last_ms = mark_ms
        yield Record(line.topic, 0, offsets[line.topic], mark_ms, bytes(line.value))
        offsets[line.topic] += 1


def scenario_line(at: datetime, message: Input) -> bytes:
    return raw_scenario_line(at, message.topic, encode(message))


def raw_scenario_line(at: datetime, topic: str, value: bytes) -> bytes:
    return b'{"at":"%s","topic":"%s","value":%s}\n' % (stamp(at).encode(), topic.encode(), value)

"""Holds what was published against what was sent. It replays no rule, so it can judge across an upgrade."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

import msgspec

from ops.drill.cluster.observers import Observer
from ops.drill.judge import revisions_out_of_order
from schemas.calendar import INTERVAL, from_ms, stamp, to_ms
from schemas.codec import decode_input
from schemas.metering import MeterReading
from schemas.notices import Ack
from schemas.record import Record
from schemas.topics import CLOCK, METER_READINGS

Kind: TypeAlias = Literal["lost", "repeated", "late"]


class Breach(NamedTuple):
    kind: Kind
    what: str


class Reading(NamedTuple):
    point: str
    interval: datetime
    approved: bool
    mwh: Decimal


class Publication(NamedTuple):
    topic: str
    key: str
    value: bytes


@dataclass
class Evidence:
    confirmed: Sequence[bytes]  # to their senders, by Kafka or the gateway
    answered: Sequence[bytes]  # the acks that the gateway gave back
    stored: Sequence[Record]  # the input topics at the end
    counted: Counter[Reading]  # in the journal
    published: Sequence[Publication]  # the output topics at the end, read committed
    observers: Sequence[Observer]
    gates: Mapping[datetime, datetime]  # by interval
    # A time mark may move for these, and for all that is stamped earlier than that.
    untimed: Collection[bytes] = ()
    timed_from_ms: int = 0


def breaches(evidence: Evidence) -> list[Breach]:
    checks = (_of_storing, _of_acks, _of_gates, _of_readings, _of_publishing, _of_observers)
    return [breach for check in checks for breach in check(evidence)]


def _first_copies(evidence: Evidence) -> list[Record]:
    """A sender that got no confirmation may have stored a message again."""
    first: dict[bytes | None, Record] = {}
    for record in evidence.stored:
        if record.topic not in (CLOCK, METER_READINGS):
            first.setdefault(record.data, record)
    return list(first.values())


def _acks(evidence: Evidence) -> Iterator[Ack]:
    return (msgspec.json.decode(each.value, type=Ack) for each in evidence.published if each.topic == Ack.topic)


def _is_timed(record: Record, evidence: Evidence) -> bool:
    return record.mark_ms >= evidence.timed_from_ms and record.data not in evidence.untimed


def _of_storing(evidence: Evidence) -> Iterator[Breach]:
    stored = {record.data for record in evidence.stored}
    for data in evidence.confirmed:
        if data not in stored:
            yield Breach("lost", f"it was confirmed, and Kafka does not have it: {data[:200].decode(errors='replace')}")


def _of_acks(evidence: Evidence) -> Iterator[Breach]:
    """Each message is registered once, at its record's stamp. Senders may share an id, so those go together."""
    sent: dict[tuple[str, str | None], list[Record]] = defaultdict(list)
    for record in _first_copies(evidence):
        message = decode_input(record.topic, record.data)
        sent[message.type_name(), message.id].append(record)
    marks_ms: dict[tuple[str, str | None], dict[int, int]] = defaultdict(dict)
    for ack in _acks(evidence):
        marks_ms[ack.message, ack.id][ack.registration] = to_ms(ack.time_mark)
    for type_name, id_ in dict.fromkeys([*sent, *marks_ms]):
        name, records, marks = f"{type_name} {id_}", sent[type_name, id_], marks_ms[type_name, id_].values()
        if len(marks) != len(records):
            kind: Kind = "lost" if len(marks) < len(records) else "repeated"
            yield Breach(kind, f"{name}: {len(records)} sent, and {len(marks)} registered and acked")
            continue
        for record in records:
            if record.mark_ms not in marks and _is_timed(record, evidence):
                moved_ms = min((mark - record.mark_ms for mark in marks), key=abs)
                yield Breach("late", f"{name}: stamped {_time(record)}, and marked {moved_ms} ms later")


def _of_gates(evidence: Evidence) -> Iterator[Breach]:
    closed = {ack.id: ack.interval for ack in _acks(evidence) if ack.reason == "gate_closed"}
    for record in _first_copies(evidence):
        if record.topic == "offers" and _is_timed(record, evidence):
            name = decode_input(record.topic, record.data).id
            gate = evidence.gates.get(interval) if (interval := closed.get(name)) else None
            if gate and record.mark_ms <= to_ms(gate):
                yield Breach("late", f"offer {name}: stamped {_time(record)}, and refused by the gate of {stamp(gate)}")


def _of_readings(evidence: Evidence) -> Iterator[Breach]:
    stored: Counter[Reading] = Counter()
    for record in evidence.stored:
        if record.topic == METER_READINGS and isinstance(sent := decode_input(record.topic, record.data), MeterReading):
            for n, mwh in enumerate(sent.mwh):
                stored[Reading(sent.point, sent.start + n * INTERVAL, sent.approved, mwh)] += 1
    for reading in dict.fromkeys([*stored, *evidence.counted]):
        if not 0 < (times := evidence.counted[reading]) <= stored[reading]:
            what = f"the reading of {reading.point} for {stamp(reading.interval)} was counted {times} times"
            yield Breach("repeated" if times else "lost", what)


def _of_publishing(evidence: Evidence) -> Iterator[Breach]:
    for problem in revisions_out_of_order((topic, key, json.loads(value)) for topic, key, value in evidence.published):
        yield Breach("repeated", problem)
    published = {each.value for each in evidence.published}
    for ack in evidence.answered:
        if ack not in published:
            yield Breach("lost", f"the gateway answered with an ack that was never published: {ack.decode()}")


def _of_observers(evidence: Evidence) -> Iterator[Breach]:
    """Each saw just what Kafka holds at the end, once, and each key's revisions in order."""
    keys = {(topic, value): key for topic, key, value in evidence.published}
    for observer in evidence.observers:
        known = [
            (topic, keys[topic, value], json.loads(value)) for topic, value in observer.seen if (topic, value) in keys
        ]
        for problem in revisions_out_of_order(known):
            yield Breach("repeated", f"at {observer.name}, {problem}")
        for topic, value in observer.seen:
            if (topic, value) not in keys:
                yield Breach(
                    "lost", f"{observer.name} saw on {topic} what Kafka lacks: {value[:200].decode(errors='replace')}"
                )
        seen = set(observer.seen)
        for (topic, value), key in keys.items():
            if topic in observer.topics and (topic, value) not in seen:
                yield Breach("lost", f"{observer.name} missed {topic} {key}, revision {json.loads(value)['revision']}")


def _time(record: Record) -> str:
    return from_ms(record.mark_ms).isoformat(timespec="milliseconds")

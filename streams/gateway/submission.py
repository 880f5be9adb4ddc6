"""Takes callers' messages to Kafka, and brings back their acks."""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from time import monotonic
from typing import NamedTuple
from uuid import uuid4

import msgspec
from msgspec.structs import replace

from handlers.register.checks import MAX_SERIES
from handlers.register.history import Register
from infra.postgres.archive.catalogue import Archived
from infra.postgres.connection import POSTGRES_OUTAGE
from infra.postgres.platform import market_time
from infra.postgres.reads.receipts import acks_of
from schemas import balancing, bids
from schemas.calendar import INTERVAL, to_ms
from schemas.codec import MAX_RECORD_BYTES, encode
from schemas.journal import Tick
from schemas.message import Input
from schemas.notices import AlarmAcknowledgement
from schemas.topics import CLOCK, INPUTS_BY_TOPIC, METER_READINGS
from streams.gateway.access.caller import Caller, Role
from streams.gateway.access.permissions import ROLES
from streams.gateway.call import Call
from streams.gateway.refusal import Refused
from streams.gateway.writer import Outgoing, Place

UNACKED_TOPICS = (METER_READINGS, CLOCK)

_FIRST_TICK_SECONDS = 3
# By type, not by topic: the day-ahead market's emergencies share `dispatch`, and are the market operator's to declare.
_CONTROL_ROOM = (
    balancing.Activation,
    AlarmAcknowledgement,
    balancing.CongestionCancellation,
    balancing.CounterActivation,
    balancing.Exchange,
    balancing.Redispatch,
    balancing.RegulatorSignal,
    balancing.Reserve,
    balancing.Revocation,
    bids.AfrrDemand,
    bids.BidFilter,
    bids.Demand,
)


class Receipt(NamedTuple):
    """Where a stored message stands on its topic."""

    id: str | None
    place: Place


class _Addressed(msgspec.Struct):
    participant: str | None


def least_sender(kind: type[Input]) -> Role:
    """A type that can name no party is the TSO's."""
    if kind in _CONTROL_ROOM:
        return "dispatcher"
    return "participant" if kind.party_field or kind.unit_field else "operator"


def least_writer(topic: str) -> Role:
    return min(map(least_sender, INPUTS_BY_TOPIC[topic]), key=ROLES.index, default="operator")


def _parties(register: Register, message: Input) -> set[str | None]:
    """A series may run past the day on which its unit is sold."""
    if not isinstance(message, balancing.Notification | balancing.Availability):
        return {register.party_of(message)}
    count = min(len(message.mw if isinstance(message, balancing.Notification) else message.min_mw), MAX_SERIES) or 1
    return {register.party_of(replace(message, start=message.start + n * INTERVAL)) for n in range(count)}


def require_sender(viewer: Caller, register: Register, message: Input) -> None:
    """An operator may send anything, a dispatcher what a control room sends, and a participant only what is its own."""
    viewer.require_role(least_sender(type(message)), f"a message of type {message.type_name()}")
    if isinstance(message, balancing.Exchange) and message.final:
        viewer.require_role("operator", "a final exchange, which is for settlement,")
    if not viewer.operator and _parties(register, message) != {viewer.participant}:
        # The same words for an unknown unit as for another's, so that neither is told from the other.
        whose = f"unit {message.party_unit}" if message.party_unit else f"this {message.type_name()}"
        raise viewer.refusal(f"{whose} is not {viewer.participant}'s, and a participant sends only its own")


async def store(
    call: Call, messages: Sequence[Input], at: datetime | None = None, verbatim: bytes | None = None
) -> list[Receipt]:
    """Write the messages in order, or none of them if any is refused. `at` is a time mark for the replay clock.

    `verbatim` is a lone message as it came, with the unknown fields that its ack must speak of.
    """
    register = await call.register()
    for message in messages:
        require_sender(call.viewer, register, message)
    timestamp_ms = await _timestamp_ms(call, messages, at)
    named = [m if m.id or m.topic in UNACKED_TOPICS else replace(m, id=str(uuid4())) for m in messages]
    places = await call.gateway.writer.write(
        [_outgoing(message, verbatim) for message in named], timestamp_ms, call.sent_by
    )
    return [Receipt(message.id, place) for message, place in zip(named, places, strict=True)]


async def acks_for(call: Call, receipts: Sequence[Receipt]) -> list[bytes] | None:
    """The acks of stored messages, as JSON; None if they have not all come in time."""
    acks: list[bytes] = []
    for receipt in receipts:
        if receipt.place.topic not in UNACKED_TOPICS:
            try:
                answer = await _await_acks(call, receipt.place)
            except Archived:
                if len(receipts) == 1:
                    raise
                answer = None  # The other messages are stored, so this must not end as a failure.
            if answer is None:
                return None
            acks += answer
    if call.viewer.operator:
        return acks
    # A repeat gets the first message's acks, which are another's if the unit has changed hands since.
    return [ack for ack in acks if msgspec.json.decode(ack, type=_Addressed).participant == call.viewer.participant]


async def _await_acks(call: Call, place: Place) -> list[bytes] | None:
    began = monotonic()
    while True:
        try:
            if (acks := await acks_of(call.database, *place)) is not None:
                return acks
        except POSTGRES_OUTAGE:
            pass  # The message is stored, so this must not end as a failure.
        if (waited := monotonic() - began) > call.gateway.limits.ack_seconds:
            return None
        # A repeat sets off no output, so the hub alone would not do. The pause keeps many waiters off the database.
        await asyncio.gather(call.gateway.hub.advance(0.05 + waited / 4), asyncio.sleep(waited / 10))


def _outgoing(message: Input, verbatim: bytes | None) -> Outgoing:
    data = encode(message)
    if verbatim:
        given, known = (msgspec.json.decode(each, type=dict[str, msgspec.Raw]) for each in (verbatim, data))
        data = encode(given | ({"id": known["id"]} if message.id else {}))
    if len(data) > MAX_RECORD_BYTES:
        raise Refused(413, "oversized", f"as a record it has {len(data)} bytes; the limit is {MAX_RECORD_BYTES}")
    return Outgoing(message.topic, data)


async def _timestamp_ms(call: Call, messages: Sequence[Input], at: datetime | None) -> int | None:
    ticks = any(isinstance(message, Tick) for message in messages)
    if call.gateway.platform.clock == "live" and (at or ticks):
        raise Refused(409, "live_clock", "this platform runs on the live clock, which takes no time mark or tick")
    if at:
        call.viewer.require_role("operator", "setting a time mark")
        return to_ms(at)
    if ticks:
        raise Refused(400, "bad_parameter", "a tick needs the time to move to: add ?at=TIME")
    return await present_mark_ms(call)


async def present_mark_ms(call: Call) -> int | None:
    """The market's time under the replay clock. Under the live clock the broker sets the mark."""
    if call.gateway.platform.clock == "live":
        return None
    # The first tick may be on its way to the sequencer.
    now, give_up = call.market_time, monotonic() + _FIRST_TICK_SECONDS
    while now is None:
        if monotonic() > give_up:
            raise Refused(409, "clock_not_started", "the replay clock has had no tick yet; nothing was stored")
        await asyncio.sleep(0.1)
        now = await market_time(call.database)
    return to_ms(now)

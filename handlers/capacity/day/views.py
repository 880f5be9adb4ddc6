"""What one direction of a border shows to its users, and tells the other books."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypedDict

from msgspec.structs import replace

from handlers.capacity.day.curtailment import compensation_eur, market_spread
from handlers.capacity.day.direction import Direction
from handlers.capacity.day.nominations import is_matched, match
from handlers.capacity.day.state import Exchange, Hour
from handlers.capacity.rules import Timetable
from schemas import capacity_results as shown
from schemas.calendar import EARLIEST
from schemas.capacity_billing import CapacityLine
from schemas.handover import BorderRights
from schemas.quantities import ZERO, Money, Power, Price, known_mw, round2, round3


class Place(TypedDict):
    from_zone: str
    to_zone: str
    start: datetime


def place(direction: Direction, hour: Hour) -> Place:
    return {"from_zone": direction.from_zone, "to_zone": direction.to_zone, "start": hour.start}


def power(mw: int | Power) -> Power:
    return round3(Decimal(mw))


def offered(direction: Direction, opposite: Direction, times: Timetable) -> Iterator[shown.CapacityOffered]:
    """RS 64-66, BG 61-63."""
    for hour, counter, mw in zip(direction.hours, opposite.hours, direction.offered_mw(opposite), strict=True):
        if mw is not None:
            yield shown.CapacityOffered(
                **place(direction, hour),
                offered_mw=power(mw),
                ntc_mw=known_mw(hour.ntc_mw),
                long_term_mw=power(hour.reserved_mw),
                netting_mw=power(counter.reserved_mw),
                source="ntc" if hour.offer_mw is None else "offer",
                bids_open=times.bids_open,
                bids_close=times.bids_close,
            )


def long_term(direction: Direction) -> Iterator[shown.CapacityLongTermSchedule]:
    for hour in direction.hours:
        for use, mw in hour.usable_long_term_mw().items():
            yield shown.CapacityLongTermSchedule(
                **place(direction, hour),
                participant=use.romanian_party,
                holder=use.holder,
                nominated_mw=power(hour.long_term_nominated_mw[use]),
                mw=power(mw),
            )


def results(direction: Direction, opposite: Direction) -> Iterator[shown.CapacityResult]:
    """RS 78, BG 75. A cancellation is shown in every hour, offered or not."""
    for hour, mw in zip(direction.hours, direction.offered_mw(opposite), strict=True):
        clearing = hour.clearing
        if clearing or direction.cancelled_for is not None:
            yield shown.CapacityResult(
                **place(direction, hour),
                status="final" if clearing else "cancelled",
                offered_mw=power(mw or 0),
                requested_mw=power(clearing.requested_mw if clearing else 0),
                awarded_mw=power(sum(clearing.awarded_mw.values()) if clearing else 0),
                price=round2(clearing.price) if clearing else None,
                participants=clearing.participants if clearing else 0,
                winners=list(clearing.awarded_mw) if clearing else [],
                contest_until=direction.contest_until,
                reason=direction.cancelled_for,
            )


def rights(direction: Direction, prices: Mapping[str, Mapping[datetime, Price]]) -> Iterator[shown.CapacityRight]:
    """Rights are paid for as awarded, used or not (RS 51, BG 48)."""
    for hour in direction.hours:
        clearing, used = hour.clearing, hour.used_mw()
        spread = market_spread(hour, prices.get(direction.from_zone, {}), prices.get(direction.to_zone, {}))
        for holder, mw in hour.rights_mw.items():
            awarded = clearing.awarded_mw[holder] if clearing else 0
            yield shown.CapacityRight(
                **place(direction, hour),
                participant=holder,
                mw=power(mw),
                awarded_mw=power(awarded),
                curtailed_mw=power(awarded - mw),
                used_mw=None if hour.scheduled_mw is None else power(used[holder]),
                lost_mw=None if hour.scheduled_mw is None else power(mw - used[holder]),
                price=round2(clearing.price) if clearing else None,
                amount_eur=round2(awarded * clearing.price if clearing else ZERO),
                compensation_eur=compensation_eur(hour, holder, spread),
            )


def schedules(direction: Direction) -> Iterator[shown.CapacitySchedule]:
    for hour in direction.hours:
        matched = match(hour) if hour.matched_mw is None else hour.matched_mw
        standing = matched if hour.scheduled_mw is None else hour.scheduled_mw
        for exchange, sides in hour.nominated.items():
            yield shown.CapacitySchedule(
                **place(direction, hour),
                participant=exchange.romanian_party,
                counterparty=exchange.counterparty,
                holder=exchange.holder,
                nominated_mw=known_mw(sides.home_mw),
                neighbour_mw=known_mw(sides.neighbour_mw),
                mw=power(standing[exchange]),
                curtailed_mw=power(matched[exchange] - standing[exchange]),
                status=_status(hour, exchange, matched[exchange]),
            )


def _status(
    hour: Hour, exchange: Exchange, matched_mw: int
) -> Literal["matched", "mismatched", "accepted", "partially_accepted", "rejected"]:
    """RS 87, BG 84."""
    sides = hour.nominated[exchange]
    if hour.matched_mw is None:
        return "matched" if is_matched(sides, matched_mw) else "mismatched"
    if matched_mw == sides.home_mw:
        return "accepted"
    return "partially_accepted" if matched_mw else "rejected"


def border_rights(direction: Direction, hour: Hour, *, day_nominated: bool = True) -> BorderRights:
    """What bounds the BRPs' cross-border schedules (Order 127/2021, Art. 126(d)), whether or not anyone nominated."""
    held, nominated = Counter(hour.usable_rights_mw()), Counter(dict.fromkeys(hour.rights_mw, 0))
    for exchange, mw in (hour.scheduled_mw or {}).items():
        nominated[exchange.romanian_party] += mw
    for use, mw in hour.usable_long_term_mw().items():
        held[use.romanian_party] += mw
        nominated[use.romanian_party] += mw
    return BorderRights(
        as_of=EARLIEST,  # dated as it is sent
        from_zone=direction.from_zone,
        to_zone=direction.to_zone,
        rights_mw={holder: power(mw) for holder, mw in held.items()},
        nominated_mw=None if hour.scheduled_mw is None else {party: power(mw) for party, mw in nominated.items()},
    )


def with_shadow_rights(daily: BorderRights, shadow_mw: Mapping[str, Power]) -> BorderRights:
    """A shadow right needs no nomination: it is used by scheduling it (Order 82/2014, Art. 188)."""

    def added(held: dict[str, Power]) -> dict[str, Power]:
        return held | {holder: held.get(holder, ZERO) + mw for holder, mw in shadow_mw.items()}

    nominated = None if daily.nominated_mw is None else added(daily.nominated_mw)
    return replace(daily, rights_mw=added(daily.rights_mw), nominated_mw=nominated, optional_mw=dict(shadow_mw))


def money_lines(day: date, hours: list[tuple[shown.CapacityRight, Power, Money]]) -> dict[str, list[CapacityLine]]:
    """Each holder's MW and money, summed over the hours of each direction."""
    sums: dict[tuple[str, str, str], tuple[Power, Money]] = {}
    for right, mw, amount in hours:
        if mw:
            key = (right.participant, right.from_zone, right.to_zone)
            mwh, total = sums.get(key, (ZERO, ZERO))
            sums[key] = (mwh + mw, total + amount)
    lines: dict[str, list[CapacityLine]] = {}
    for (holder, from_zone, to_zone), (mwh, total) in sorted(sums.items()):
        lines.setdefault(holder, []).append(CapacityLine(day, from_zone, to_zone, mwh, total))
    return lines

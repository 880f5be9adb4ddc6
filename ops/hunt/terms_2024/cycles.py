"""The invariant of aFRR (Selection 8.1.7): each cycle is cleared again here, and the interval summed from them."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

from ops.hunt.ledger import Ledger
from ops.hunt.play import Step
from ops.hunt.story import Json
from ops.hunt.terms_2024.bids import Offered, Shelf
from schemas.calendar import INTERVAL, floor, parse_stamp, stamp, steps
from schemas.codes import DIRECTIONS, SIGN
from schemas.quantities import ZERO

_TENTH = Decimal("0.1")
_WITHIN = {"mwh": Decimal("0.001"), "price": Decimal("0.01")}


class _Asked(NamedTuple):
    start: datetime
    end: datetime
    unit: str | None  # a demand speaks for every unit
    mw: Decimal


class _Stretch(NamedTuple):
    """A time in which no signal begins or ends."""

    start: datetime
    seconds: int
    mw: dict[str, Decimal]  # by unit
    prices: dict[str, Decimal]  # by direction


def afrr_follows_its_bids(step: Step, ledger: Ledger) -> Iterator[str]:
    """Once an interval has ended, each cycle has its worst bid's price, and each unit the mean of its cycles."""
    signals = sorted([*ledger.sent["afrr_demand"], *ledger.sent["regulator_signal"]], key=lambda each: each[0])
    if step.sent.value["type"] in ("afrr_demand", "regulator_signal"):
        intervals = {each for each in _touched(step.sent.value) if each + INTERVAL <= ledger.passed}
    else:
        touched = {interval for _, signal in signals for interval in _touched(signal)}
        intervals = {each for each in touched if ledger.just_passed(each + INTERVAL)}
    for interval in sorted(each for each in intervals if ledger.terms(each) == "2024"):
        if (stretches := _stretches(interval, _standing(signals), ledger)) is not None:
            yield from _mispriced(step, interval, stretches)
            yield from _misbooked(step, interval, stretches)


def _span(signal: Json) -> tuple[datetime, datetime]:
    start = parse_stamp(signal["from"])
    return start, start + timedelta(seconds=signal["seconds"])


def _touched(signal: Json) -> list[datetime]:
    start, end = _span(signal)
    return list(steps(floor(start), end))


def _standing(signals: list[tuple[datetime, Json]]) -> list[_Asked]:
    """In order of their starts. A signal replaces what an earlier one with the same start said of its units."""
    asked: dict[datetime, dict[str | None, _Asked]] = defaultdict(dict)
    for _, signal in signals:
        start, end = _span(signal)
        figures = signal["setpoints"] if "setpoints" in signal else {None: signal["mw"]}
        if None in figures or None in asked[start]:
            asked[start].clear()
        asked[start] |= {unit: _Asked(start, end, unit, Decimal(mw)) for unit, mw in figures.items()}
    return [each for start in sorted(asked) for each in asked[start].values()]


def _stretches(interval: datetime, asked: list[_Asked], ledger: Ledger) -> list[_Stretch] | None:
    """Where signals overlap, the one that starts later counts. None if the texts leave the result open."""
    edges = {moment for each in asked for moment in each[:2] if interval < moment < interval + INTERVAL}
    stretches = []
    for since, until in pairwise(sorted({interval, *edges, interval + INTERVAL})):
        if not (in_force := [each for each in asked if each.start <= since < each.end]):
            continue
        # A cancellation counts from the next cycle (Bids 8.4), so a signal that comes late finds the bids of its time.
        offered, at_first = (
            [each for each in Shelf(ledger, interval, "afrr", moment).offered() if not each.barred]
            for moment in (since, max(interval, in_force[0].start))
        )
        if offered != at_first or any(each.doubtful for each in offered):
            return None
        since_a_demand = takewhile(lambda each: each.unit, reversed(in_force))
        mw = {str(each.unit): each.mw for each in reversed(list(since_a_demand))} or _shares(in_force[-1].mw, offered)
        stretches.append(_Stretch(since, (until - since).seconds, mw, _worst_reached(mw, offered)))
    return stretches


def _best_first(offered: list[Offered], mw: Decimal) -> list[Offered]:
    own = (each for each in offered if SIGN[each.bid["direction"]] * mw > 0)
    return sorted(own, key=lambda each: (each.cost, each.unit, each.bid["code"]))


def _shares(mw: Decimal, offered: list[Offered]) -> dict[str, Decimal]:
    """Ties share pro rata in tenths of a MW, by largest remainder."""
    shares: dict[str, Decimal] = defaultdict(Decimal)
    needed = abs(mw) / _TENTH
    for _, equals in groupby(_best_first(offered, mw), key=lambda each: each.cost):
        tie = list(equals)
        total = sum(each.left_mw for each in tie) / _TENTH
        given = min(needed, total)
        parts = [(*divmod(given * each.left_mw / _TENTH, total), each.unit) for each in tie]
        spare = given - sum(whole for whole, _, _ in parts)
        for place, (whole, _, unit) in enumerate(sorted(parts, key=lambda part: -part[1])):
            shares[unit] += ((whole + (place < spare)) * _TENTH).copy_sign(mw)
        needed -= given
    return shares


def _worst_reached(setpoints: dict[str, Decimal], offered: list[Offered]) -> dict[str, Decimal]:
    costs = defaultdict(list)
    for unit, mw in setpoints.items():
        left = abs(mw)
        for each in _best_first(offered, mw):
            if each.unit == unit and left > 0:
                costs[each.bid["direction"]].append(each.cost)
                left -= each.left_mw
    return {direction: SIGN[direction] * max(own) for direction, own in costs.items()}


def _mispriced(step: Step, interval: datetime, stretches: list[_Stretch]) -> Iterator[str]:
    own = [each for each in step.latest["afrr-cycles"].values() if each["interval"] == stamp(interval)]
    published = {parse_stamp(each["from"]): each for each in own}
    for stretch in stretches:
        if not any(start <= stretch.start for start in published):
            yield f"no cycle is published for {stamp(stretch.start)}"
        elif found := published.get(stretch.start):
            prices = {way: Decimal(found[f"{way}_price"]) for way in DIRECTIONS if found[f"{way}_price"] is not None}
            if prices != stretch.prices:
                yield f"the cycle from {found['from']} has the prices {prices}, and its bids give {stretch.prices}"


def _misbooked(step: Step, interval: datetime, stretches: list[_Stretch]) -> Iterator[str]:
    runs: dict[tuple[str, str], list[tuple[Decimal, Decimal | None]]] = defaultdict(list)
    for stretch in stretches:
        for unit, mw in stretch.mw.items():
            direction = "up" if mw > 0 else "down"
            if mw:
                runs[unit, direction].append((abs(mw) * stretch.seconds / 3600, stretch.prices.get(direction)))
    own = (
        t for t in step.latest["transactions"].values() if (t["interval"], t["product"]) == (stamp(interval), "afrr")
    )
    booked = {(t["unit"], t["direction"]): t for t in own if t["status"] == "committed"}
    for unit, direction in sorted(booked.keys() | runs.keys()):
        found = booked.get((unit, direction), {"mwh": 0, "price": None})
        for name, due in _means(runs[unit, direction]).items():
            if found[name] is None or abs(Decimal(found[name]) - due) > _WITHIN[name]:
                yield f"{stamp(interval)}/afrr/{unit}/{direction} has {name} {found[name]}; its cycles, {due:.3f}"


def _means(runs: list[tuple[Decimal, Decimal | None]]) -> dict[str, Decimal]:
    """Energy that reached no bid has no price to weigh."""
    priced = [(mwh, price) for mwh, price in runs if price is not None]
    due = {"mwh": sum((mwh for mwh, _ in runs), ZERO)}
    if priced:
        due["price"] = sum((mwh * price for mwh, price in priced), ZERO) / sum(mwh for mwh, _ in priced)
    return due

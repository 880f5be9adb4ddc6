"""The day-ahead auction of a CET day: Romanian BRPs' orders and blocks, and Hungary across a coupled border."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from itertools import cycle
from random import Random
from typing import NamedTuple

from handlers.dayahead.book import DayBook
from handlers.dayahead.market import MARKET
from handlers.dayahead.terms import GATE, day_book, gate_of, terms_of
from handlers.journal.market import Evidence
from handlers.journal.outbox import Outbox
from handlers.register.history import Register, RegisterHistory
from ops.simulator.chance import Chance, clamp, within
from ops.simulator.conditions import ron_per_eur
from ops.simulator.fleet import Fleet, stepped, with_role
from ops.simulator.plan import IntervalPlan, plan_day
from schemas.balancing import Pair
from schemas.calendar import CET, DAY, EARLIEST, HOUR, MINUTE, day_span, floor, local, steps
from schemas.dayahead import HOME_ZONE, DayaheadBlock, DayaheadCapacity, DayaheadOrder, Side
from schemas.dayahead_results import DayaheadTrade
from schemas.journal import Deadline, Entry
from schemas.message import Input, Message
from schemas.quantities import from_kw, to_kw
from schemas.register import ExchangeRate, Participant, Registration, Rules

NEIGHBOUR = "HU"
# Each stands for one whole side of the Hungarian book.
HUNGARIANS = {"SIM-HUN-01": "Kacor Király", "SIM-HUN-02": "Ludas Matyi"}

_MOST_TRADERS_A_SIDE = 12
_EXCHANGE_SHARE = 0.35  # of the consumption
_HUNGARIAN_KW = 3_000_000
_ORDER_MINUTES = (15, 60, 30)
# A curve's steps: the price against the hour's usual one, and the power against what the trader means to trade.
_CURVES: dict[Side, tuple[tuple[float, float], ...]] = {
    "sell": ((0.15, 0.45), (0.6, 0.25), (0.85, 0.2), (0.98, 0.1), (1.08, 0.1), (1.2, 0.1), (1.45, 0.15), (2.1, 0.3)),
    "buy": ((8, 0.8), (1.5, 0.12), (1.1, 0.08), (0.9, 0.1), (0.6, 0.15), (0.25, 0.2)),
}


class ExchangeDay(NamedTuple):
    """All that is sent for a CET day, and what comes of it."""

    messages: list[tuple[datetime, Input]]
    sold_kw: dict[datetime, Counter[str]]  # net, by 15-minute interval and Romanian BRP


def with_exchange_traders(fleet: Fleet, registrations: Iterable[Registration]) -> Iterator[Registration]:
    """The registrations, with the `dayahead` role for the BRPs that trade, and then the Hungarians."""
    traders = {code for side in _traders(fleet).values() for code in side}
    yield from with_role(registrations, "dayahead", traders)
    for code, name in HUNGARIANS.items():
        yield Participant(code=code, name=f"{name} Energia (fictional)", roles=["dayahead"])


def plan_exchange(chance: Chance, fleet: Fleet, day: date, minutes: int = 60) -> ExchangeDay:
    """`minutes` is the length of the market's periods."""
    rng = chance.stream("dayahead", day)
    history, rate = RegisterHistory(), ron_per_eur(chance, day - DAY)
    history.add(ExchangeRate(day=day - DAY, ron_per_eur=rate), EARLIEST)
    history.add(Rules(from_=day, dayahead_minutes=minutes), EARLIEST)
    for registration in with_exchange_traders(fleet, fleet.registrations()):
        history.add(registration, EARLIEST)
    period = minutes * MINUTE
    periods = list(steps(*day_span(day, CET), period))
    plans = plan_day(chance, fleet, day, periods, {})
    files: dict[str, list[Input]] = {}
    for order in (*_orders(chance, rng, fleet, day, plans, minutes, float(rate)), *_blocks(rng, fleet, day, plans)):
        files.setdefault(order.participant, []).append(order)
    opening = local(day - DAY, time(10), CET)
    messages: list[tuple[datetime, Input]] = [(opening, series) for series in _capacities(chance, periods)]
    for mark, file in zip(sorted(within(rng, opening, 115 * MINUTE) for _ in files), files.values(), strict=True):
        messages += [(mark, order) for order in file]
    sold_kw = {interval: Counter[str]() for interval in steps(*day_span(day, CET))}
    for trade in _trades(day, messages, history.latest):
        for start, mw in trade.mw.items() if trade.zone == HOME_ZONE else ():
            for interval in steps(start, start + period):
                sold_kw[interval][trade.participant] += to_kw(mw if trade.side == "sell" else -mw)
    return ExchangeDay(messages, sold_kw)


def _traders(fleet: Fleet) -> dict[Side, list[str]]:
    """The first few BRPs that have units, and the first few that have consumers."""
    return {
        "sell": list(dict.fromkeys(plant.brp for plant in fleet.plants))[:_MOST_TRADERS_A_SIDE],
        "buy": list(dict.fromkeys(consumers.brp for consumers in fleet.consumers))[:_MOST_TRADERS_A_SIDE],
    }


def _capacities(chance: Chance, periods: list[datetime]) -> Iterator[DayaheadCapacity]:
    for source, sink in ((HOME_ZONE, NEIGHBOUR), (NEIGHBOUR, HOME_ZONE)):
        mw = [50 * round(clamp(7 + chance.wave(f"atc/{source}", floor(at, HOUR), DAY / 2), 4, 10)) for at in periods]
        yield DayaheadCapacity(from_zone=source, to_zone=sink, start=periods[0], mw=list(map(Decimal, mw)))


def _orders(
    chance: Chance, rng: Random, fleet: Fleet, day: date, plans: dict[datetime, IntervalPlan], minutes: int, rate: float
) -> Iterator[DayaheadOrder]:
    """Each side's traders share its volume by what they plan to produce or consume. Each keeps to one length."""
    traders = _traders(fleet)
    lengths = [length for length in _ORDER_MINUTES if length >= minutes]
    for number, (start, plan) in enumerate(plans.items(), 1):
        planned: dict[Side, Counter[str]] = {"sell": Counter(), "buy": Counter()}
        for plant, position in plan.positions.items():
            planned["sell"][plant.brp] += max(position.kw, 0)
        for consumers, kw in zip(fleet.consumers, plan.consumption_kw, strict=True):
            planned["buy"][consumers.brp] += kw
        usual = plan.outlook.energy_price
        usual_eur = usual / rate * clamp(1.05 + 0.25 * chance.wave("hungary", start, 5 * HOUR), 0.5, 1.6)
        for (side, codes), hungarian in zip(traders.items(), HUNGARIANS, strict=True):
            name = f"{side}-{day:%Y%m%d}-{number}"
            scale = _EXCHANGE_SHARE * sum(plan.consumption_kw) / max(1, sum(planned[side][code] for code in codes))
            for code, length in zip(codes, cycle(lengths)):
                if start.minute % length == 0 and (pairs := _curve(rng, side, usual, scale * planned[side][code])):
                    longer = length if length > minutes else None
                    yield DayaheadOrder(id=name, participant=code, side=side, start=start, minutes=longer, pairs=pairs)
            pairs = _curve(rng, side, usual_eur, _HUNGARIAN_KW)
            yield DayaheadOrder(
                id=name, participant=hungarian, zone=NEIGHBOUR, currency="EUR", side=side, start=start, pairs=pairs
            )


def _curve(rng: Random, side: Side, usual: float, kw: float) -> list[Pair]:
    offered = {_price(usual * level * rng.uniform(0.93, 1.07)): share for level, share in _CURVES[side]}
    steps_kw = sorted(((price, stepped(kw * share)) for price, share in offered.items()), reverse=side == "buy")
    return [Pair(price, from_kw(step_kw)) for price, step_kw in steps_kw if step_kw]


def _blocks(rng: Random, fleet: Fleet, day: date, plans: dict[datetime, IntervalPlan]) -> Iterator[DayaheadBlock]:
    """A few sellers offer a base load near the day's usual price, and on top of it a peak load."""
    for code in _traders(fleet)["sell"][:4]:
        parent = None
        for kind, first, last in (("base", 0, 24), ("peak", 8, 20)):
            periods = [start for start in plans if first <= start.astimezone(CET).hour < last]
            usual = sum(plans[start].outlook.energy_price for start in periods) / len(periods)
            block = DayaheadBlock(
                id=f"{kind}-{day:%Y%m%d}",
                participant=code,
                side="sell",
                price=_price(usual * rng.uniform(0.88, 1.08)),
                mw=dict.fromkeys(periods, Decimal(5 * rng.randint(4, 10))),
                parent=parent,
            )
            yield block
            parent = block.id


def _trades(day: date, messages: list[tuple[datetime, Input]], register: Register) -> list[DayaheadTrade]:
    """Played against the market's own book, so that everyone knows what they traded."""
    out = Outbox(day_book(day))
    book = DayBook(str(day), out)

    def apply(mark: datetime, message: Message) -> None:
        out.entry = Entry(0, mark, out.book, message, register.version)
        book.apply(out.entry, register)

    for mark, message in messages:
        apply(mark, message)
    gate = gate_of(terms_of(day, register))
    # The second deadline closes a second auction, should there be one.
    for mark in (gate, gate + HOUR):
        apply(mark, Deadline(GATE))
        for task, _ in out.take().tasks:
            apply(mark, MARKET.tasks[type(task)](task, Evidence(register, {})))
        if trades := [output for output in out.take().outputs if isinstance(output, DayaheadTrade)]:
            break
    return trades


def _price(value: float) -> Decimal:
    return Decimal(f"{value:.2f}")

"""Writes a finished month's accounts straight into a new platform's journal, for a benchmark to settle.

The live clock takes no schedule or activation for the past, and the replay clock stands still during a run.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from random import Random

from handlers.imbalance.estimate import ARTICLES
from handlers.journal.sequence import Sequence, SequenceState
from handlers.register.history import RegisterHistory
from infra.postgres.connection import connected
from infra.postgres.platform import read_platform
from infra.postgres.writes.sequencing import Batch, JournalRow, chain, commit, resume
from infra.settings import Settings
from ops.fictional import plain_unit
from schemas.balancing_results import Component, ImbalancePrice, ImbalanceTerms, IntervalSummary, Transaction
from schemas.books import accounts_book
from schemas.calendar import DAY, HOUR, INTERVAL, day_of, intervals_of, month_span, stamp, to_ms
from schemas.codec import encode
from schemas.codes import DIRECTIONS, SIGN, Direction, Product
from schemas.journal import FollowUp
from schemas.message import Input
from schemas.metering import ReadingBatch
from schemas.quantities import ZERO, Energy, from_kw, round3
from schemas.register import MeteringPoint, Participant
from schemas.schedules import Schedule
from streams.lanes import lane_of
from streams.markets import all_markets

_POINTS_PER_BRP = 4
_TRADE_OFFSETS = (1, 7)  # so each BRP has four counterparties


def last_long_month() -> str:
    """The latest month of 31 days that has ended."""
    last_day = day_of(datetime.now(UTC)).replace(day=1) - DAY
    while last_day.day < 31:
        last_day = last_day.replace(day=1) - DAY
    return f"{last_day:%Y-%m}"


class PastMonth:
    """In each interval, a fifth of the units follow the regulator both ways and a tenth have a tertiary order."""

    def __init__(self, month: str, units: int, brps: int) -> None:
        self._start, self._end = month_span(month)
        self._chance = Random(1)
        self._brps = [f"BRP-{number}" for number in range(brps)]
        self._units = {f"UNIT-{number}": self._brps[number % (brps // 3)] for number in range(units)}
        self._sites = {f"{brp}-{number}": brp for brp in self._brps for number in range(_POINTS_PER_BRP)}
        self._sequence = Sequence(all_markets(), RegisterHistory(), {}, SequenceState())

    async def store(self, settings: Settings) -> None:
        """Call it before any role has started. The rows are stored as applied, so nothing is published of them."""
        async with connected(settings.postgres) as connection:
            partitions, resumed = (await read_platform(connection)).partitions, await resume(connection)
            turn, digest = resumed.turn, resumed.digest
            for _ in self._days():
                batch = Batch()
                for entry in self._sequence.take():
                    digest = chain(digest, row := encode(entry))
                    lane = lane_of(entry.book, partitions)
                    batch.journal.append(JournalRow(entry.seq, lane, entry.book, entry.mark, row, digest))
                # With no clock, the sequencer starts from the present as it does on a new platform.
                state = SequenceState(seq=self._sequence.state.seq, registrations=self._sequence.state.registrations)
                turn = await commit(connection, turn, None, encode(state), batch)
            await connection.execute(
                "UPDATE lanes SET position = coalesce((SELECT max(seq) FROM journal WHERE lane = lanes.lane), 0)"
            )
            await connection.execute("ANALYZE")

    def _days(self) -> Iterator[None]:
        self._admit(self._start - DAY, self._registrations())
        for number in range((self._end - self._start + HOUR) // DAY):
            intervals = intervals_of(day_of(self._start) + number * DAY)
            self._admit(intervals[0], self._schedules(intervals))
            for interval in intervals:
                self._admit(interval + INTERVAL, iter(()))
                for body in self._accounts(interval):
                    self._sequence.relay(FollowUp(accounts_book(interval), body, interval + INTERVAL))
            yield

    def _admit(self, mark: datetime, messages: Iterator[Input]) -> None:
        while not self._sequence.advance(mark, inclusive=True):
            pass
        for message in messages:
            self._sequence.admit(message)

    def _registrations(self) -> Iterator[Input]:
        for brp in self._brps:
            yield Participant(code=brp, name=brp, roles=["brp", "bsp"] if brp in self._units.values() else ["brp"])
        for unit, brp in self._units.items():
            yield plain_unit(unit, brp, ["afrr", "mfrr"], max_mw=Decimal(100))
            yield MeteringPoint(code=unit, brp=brp, unit=unit)
        for site, brp in self._sites.items():
            yield MeteringPoint(code=site, brp=brp)

    def _figure(self, low: int, high: int) -> Decimal:
        return from_kw(self._chance.randint(low * 1000, high * 1000))

    def _schedules(self, intervals: list[datetime]) -> Iterator[Input]:
        trades: dict[str, dict[str, list[Decimal]]] = {brp: {} for brp in self._brps}
        for number, seller in enumerate(self._brps):
            for offset in _TRADE_OFFSETS:
                buyer = self._brps[(number + offset) % len(self._brps)]
                trades[seller][buyer] = sold = [self._figure(0, 20) for _ in intervals]
                trades[buyer][seller] = [-mw for mw in sold]
        return (Schedule(brp=brp, start=intervals[0], trades=own) for brp, own in trades.items())

    def _transaction(self, interval: datetime, unit: str, product: Product, direction: Direction) -> Transaction:
        mwh, price = self._figure(0, 3), Decimal("640.00") if direction == "up" else Decimal("120.00")
        return Transaction(
            id=f"{stamp(interval)}/{product}/{unit}/{direction}",
            interval=interval,
            dispatch_id=None,
            participant=self._units[unit],
            unit=unit,
            product=product,
            direction=direction,
            purpose="balancing",
            status="committed",
            mw=4 * mwh,
            mwh=mwh,
            offer_price=price,
            price=price,
            start=interval,
        )

    def _accounts(self, interval: datetime) -> tuple[IntervalSummary, ReadingBatch]:
        units, needed = list(self._units), self._chance.choice(DIRECTIONS)
        lines = [self._transaction(interval, u, "afrr", d) for u in units[: len(units) // 5] for d in DIRECTIONS]
        lines += [self._transaction(interval, u, "mfrr", needed) for u in self._chance.sample(units, len(units) // 10)]
        net_mwh = sum((SIGN[t.direction] * t.mwh for t in lines), ZERO)
        components = {(t.product, t.direction): Component(t.product, t.direction, t.price, t.mwh) for t in lines}
        estimate = ImbalancePrice(
            interval=interval,
            status="estimated",
            system_imbalance_mwh=-net_mwh,
            price=None,
            rule="deficit",
            article=ARTICLES["deficit"],
            missing=[],
            terms=ImbalanceTerms(net_mwh, self._figure(-20, 20), ZERO, ZERO, ZERO),
            components=list(components.values()),
        )
        summary = IntervalSummary(
            interval=interval,
            as_of=interval + INTERVAL,
            notified_mw=dict.fromkeys(units, Decimal(40)),
            transactions=lines,
            estimate=estimate,
            exchange_cost=ZERO,
        )
        site_mwh = round3(Decimal(-10 * len(units)) / len(self._sites))
        mwh: list[Energy] = [10 + self._figure(-3, 3) for _ in units] + [
            site_mwh + self._figure(-1, 1) for _ in self._sites
        ]
        marks_ms = [to_ms(interval + INTERVAL)] * len(mwh)
        return summary, ReadingBatch(approved=False, points=[*units, *self._sites], mwh=mwh, marks_ms=marks_ms)

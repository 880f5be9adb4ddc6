"""The daily capacity auctions of a CET day: NTC, long-term schedules, bids, a curtailment and nominations."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from handlers.capacity.day.book import AUCTION, CUT_OFF, BorderBook
from handlers.capacity.names import border_book
from handlers.capacity.rules import timetable
from handlers.journal.outbox import Outbox
from handlers.register.history import RegisterHistory
from ops.simulator.chance import Chance, clamp, within
from ops.simulator.fleet import Fleet, with_role
from schemas import capacity_results as results
from schemas.calendar import CET, DAY, EARLIEST, HOUR, MINUTE, day_span, local, steps
from schemas.capacity import (
    BORDERS,
    HOME,
    Border,
    CapacityBid,
    CapacityCurtailment,
    CapacityNomination,
    CapacityNtc,
    HourBid,
    LongTermNomination,
    NeighbourNomination,
)
from schemas.journal import Deadline, Entry
from schemas.message import Input, Message, Output
from schemas.quantities import ZERO, Power, to_kw
from schemas.register import Participant, Registration

_H = TypeVar("_H", bound=results.BorderHour)

# They hold rights and have no position in Romania: a Romanian BRP is the other party to their schedules.
TRADERS = {"SIM-TRD-01": "Spânul", "SIM-TRD-02": "Zgripțuroaica", "SIM-TRD-03": "Statu-Palmă"}
_USUAL_NTC_MW: dict[Border, int] = {"RS": 250, "BG": 400}


class BorderDay(NamedTuple):
    """All that is said about a CET day, and the exchanges that stand in the end."""

    messages: list[tuple[datetime, Input]]
    # By 15-minute interval, Romanian BRP and neighbouring zone: net, export positive, long-term included.
    # Nothing changes it after the cut-off, 15:30 CET on the day before.
    export_kw: dict[datetime, dict[str, Counter[str]]]


def with_capacity_traders(fleet: Fleet, registrations: Iterable[Registration]) -> Iterator[Registration]:
    """The registrations, with the `capacity` role for the BRPs that bid, and then the traders from abroad."""
    yield from with_role(registrations, "capacity", _home_bidders(fleet))
    for code, name in TRADERS.items():
        yield Participant(code=code, name=f"{name} Trading (fictional)", roles=["capacity"])


def plan_borders(chance: Chance, fleet: Fleet, day: date) -> BorderDay:
    """The first message is marked 07:30 CET on the day before."""
    history = RegisterHistory()
    for registration in with_capacity_traders(fleet, fleet.registrations()):
        if isinstance(registration, Participant):
            history.add(registration, EARLIEST)
    planned = BorderDay([], defaultdict(lambda: defaultdict(Counter)))
    for border in BORDERS:
        play = _Play(chance, fleet, history, border, day)
        play.run()
        planned.messages.extend(play.said)
        for value in play.seen.values():
            if isinstance(value, results.CapacitySchedule | results.CapacityLongTermSchedule):
                kw = to_kw(value.mw if value.from_zone == HOME else -value.mw)
                for interval in steps(value.start, value.start + HOUR):
                    planned.export_kw[interval][value.participant][border] += kw
    planned.messages.sort(key=lambda said: said[0])
    return planned


def _home_bidders(fleet: Fleet) -> list[str]:
    return sorted({fleet.brps[0], fleet.brps[-1]})


class _Play:
    """One border's day, played against the market's own book so that everyone knows what they won."""

    def __init__(self, chance: Chance, fleet: Fleet, history: RegisterHistory, border: Border, day: date) -> None:
        self.said: list[tuple[datetime, Input]] = []
        self.seen: dict[tuple[str, str], Output] = {}
        self._chance, self._border, self._day = chance, border, day
        self._rng = chance.stream("capacity", border, day)
        self._home = _home_bidders(fleet)
        self._register = history.latest
        self._hours = list(steps(*day_span(day, CET), HOUR))
        self._directions = [(HOME, border), (border, HOME)]
        self._out = Outbox(border_book(border, day))
        self._book = BorderBook(f"{border}/{day}", self._out)

    def run(self) -> None:
        times = timetable(self._register, self._border, self._day)
        for from_zone, to_zone in self._directions:
            self._declare(from_zone, to_zone)
        files = [(bidder, *direction) for direction in self._directions for bidder in (*self._home, *TRADERS)]
        self._rng.shuffle(files)
        marks = sorted(within(self._rng, times.bids_open, 44 * MINUTE) for _ in files)
        for mark, file in zip(marks, files, strict=True):
            self._bid(mark, *file)
        self._apply(times.bids_close, Deadline(AUCTION))
        if self._border == "BG":
            self._curtail()
        marks = sorted(within(self._rng, self._eve(13, 30), 50 * MINUTE) for _ in files)
        corrections = [late for mark, file in zip(marks, files, strict=True) for late in self._nominate(mark, *file)]
        for correction in corrections:
            self._say(times.nomination_gate + 15 * MINUTE, correction)
        self._apply(times.cut_off, Deadline(CUT_OFF))

    def _declare(self, from_zone: str, to_zone: str) -> None:
        usual, start, mark = _USUAL_NTC_MW[self._border], self._hours[0], self._eve(7, 30)
        swings = (self._chance.wave(f"ntc/{from_zone}-{to_zone}", hour, DAY) for hour in self._hours)
        ntc = [Decimal(50 * round(usual * clamp(1 + 0.15 * swing, 0.6, 1.4) / 50)) for swing in swings]
        self._say(mark, CapacityNtc(from_zone=from_zone, to_zone=to_zone, start=start, mw=ntc))
        base_load = [Decimal(5 * self._rng.randint(4, 16))] * len(self._hours)
        holder = self._home[0] if from_zone == HOME else self._home[-1]
        self._say(
            mark, LongTermNomination(from_zone=from_zone, to_zone=to_zone, start=start, mw=base_load, holder=holder)
        )

    def _spread_eur(self, from_zone: str, hour: datetime) -> float:
        """What traders expect to earn on a MWh: exports pay under the midday sun, and imports in the evening."""
        clock = hour.astimezone(CET).hour
        usual = 5 if 9 <= clock < 16 else -5 if 17 <= clock < 22 else 0
        export = usual + 3 * self._chance.wave(f"spread/{self._border}", hour, 4 * HOUR)
        return export if from_zone == HOME else -export

    def _bid(self, mark: datetime, bidder: str, from_zone: str, to_zone: str) -> None:
        offered = {v.start: v.offered_mw for v in self._published(results.CapacityOffered, from_zone)}
        bids = []
        for number, hour in enumerate(self._hours, 1):
            spread = self._spread_eur(from_zone, hour)
            for keenness in (0.9, 0.5):
                if mw := int(int(offered[hour]) * self._rng.uniform(0.5, 1) * clamp(0.12 + 0.03 * spread, 0, 0.4)):
                    price = max(0.01, (spread + 1) * keenness * self._rng.uniform(0.6, 1.1))
                    bids.append(HourBid(number, Decimal(f"{price:.2f}"), Decimal(mw)))
        file_id = f"capacity-{from_zone}-{to_zone}-{self._day:%Y%m%d}"
        self._say(
            mark,
            CapacityBid(id=file_id, participant=bidder, from_zone=from_zone, to_zone=to_zone, day=self._day, bids=bids),
        )

    def _curtail(self) -> None:
        self._say(
            self._eve(13, 15),
            CapacityCurtailment(
                id=f"curtailment-{self._day:%Y%m%d}",
                from_zone=self._border,
                to_zone=HOME,
                start=self._hours[self._rng.randint(17, 19)],
                mw=[Decimal(_USUAL_NTC_MW[self._border] // 2)] * 2,
                cause="emergency",
                reason="A 400 kV line is out of service (simulated)",
            ),
        )

    def _nominate(self, mark: datetime, holder: str, from_zone: str, to_zone: str) -> list[NeighbourNomination]:
        """Rights are used where they pay. Now and then the partner gets it wrong; returns its correction, if any."""
        rights = {v.start: v.mw for v in self._published(results.CapacityRight, from_zone) if v.participant == holder}
        mw: list[Power] = [
            round(rights.get(hour, ZERO), 0) if self._spread_eur(from_zone, hour) > 0 else ZERO for hour in self._hours
        ]
        if not any(mw):
            return []
        at_home = holder in self._home
        party = holder if at_home else self._rng.choice(self._home)
        partner = self._rng.choice(list(TRADERS)) if at_home else holder
        ours = CapacityNomination(
            id=f"nomination-{from_zone}-{to_zone}-{holder}-{self._day:%Y%m%d}",
            participant=party,
            counterparty=partner,
            holder=holder,
            from_zone=from_zone,
            to_zone=to_zone,
            start=self._hours[0],
            mw=mw,
        )
        theirs = NeighbourNomination(
            romanian_party=party,
            counterparty=partner,
            holder=holder,
            from_zone=from_zone,
            to_zone=to_zone,
            start=ours.start,
            mw=mw,
        )
        slip = self._rng.random()
        self._say(mark, replace(theirs, mw=[max(ZERO, value - 5) for value in mw]) if slip < 0.25 else theirs)
        self._say(mark, ours)
        return [theirs] if slip < 0.15 else []

    def _published(self, kind: type[_H], from_zone: str) -> list[_H]:
        return [value for value in self.seen.values() if isinstance(value, kind) and value.from_zone == from_zone]

    def _eve(self, hour: int, minute: int) -> datetime:
        return local(self._day - DAY, time(hour, minute), CET)

    def _say(self, mark: datetime, message: Input) -> None:
        self.said.append((mark, message))
        self._apply(mark, message)

    def _apply(self, mark: datetime, message: Message) -> None:
        self._out.entry = Entry(0, mark, self._out.book, message, self._register.version)
        self._book.apply(self._out.entry, self._register)
        self.seen |= {(value.topic, value.key): value for value in self._out.take().outputs}

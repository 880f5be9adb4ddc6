"""An interval's accounts. They are apart from its balancing, so that readings never delay a price."""

from collections.abc import Iterable
from datetime import datetime
from functools import partial
from typing import Literal, TypeAlias

from msgspec.structs import replace

from handlers.accounts.facts import Facts
from handlers.accounts.metering.totals import Totals
from handlers.accounts.positions import brp_of_unit
from handlers.accounts.reserves import ReservesShown
from handlers.accounts.schedules.validation import matched_schedule
from handlers.accounts.views import Views
from handlers.journal.legacy import Legacy
from handlers.journal.outbox import Outbox
from handlers.register.directory import Directory, directory
from handlers.register.history import Register
from schemas.balancing import Exchange
from schemas.balancing_results import IntervalSummary, Transaction
from schemas.books import delivery_day_book
from schemas.calendar import day_of, parse_stamp, stamp
from schemas.capacity_register import CapacitySuspension
from schemas.handover import BorderRights, CoupledBorders, ExchangeTrades
from schemas.journal import Entry, FollowUp, Restate
from schemas.membership import AboutParticipant
from schemas.message import Output
from schemas.metering import ReadingBatch
from schemas.quantities import Energy
from schemas.register import Coded, MeteringPoint, Participant, Rules
from schemas.reserves import FcrEnergy
from schemas.reserves_journal import ReservesReady, TenderCleared
from schemas.schedules import BorderConfirmation, BrpSeries, DeclaredLimits, UpheldCorrection
from schemas.settlement import TransactionCorrection
from schemas.settlement_journal import AmountsOwed, TransactionsToConfirm

View: TypeAlias = Literal["total", "imbalance", "deliveries", "schedule"]


_BEARING = Coded, AboutParticipant, Rules, CapacitySuspension


class AccountsBook:
    # These three are set by the first entry, which brings the register.
    _directory: Directory
    _totals: Totals
    _views: Views

    def __init__(self, key: str, out: Outbox) -> None:
        self.interval = parse_stamp(key)
        self.facts = Facts(self.interval)
        self._out = out
        self._version: int | None = None
        self._reserves = ReservesShown(self.interval, out)
        self._shown: dict[View, set[str]] = {"total": set(), "imbalance": set(), "deliveries": set(), "schedule": set()}

    def apply(self, entry: Entry, register: Register) -> None:
        if self._version is None or register.changed_since(self._version, _BEARING):
            self._recount(register)
        self._version = register.version
        match entry.body:
            case ReadingBatch() as batch:
                parties = self._count(self.facts.readings.add(batch))
                self._show("total", parties)
                self._show_imbalances(party for party in parties if party in self._totals.brp_mwh)
                self._show("deliveries", [party for party in parties if party in self._shown["deliveries"]])
            case IntervalSummary() | TransactionCorrection():
                self._balancing(entry)
            case BrpSeries() | UpheldCorrection() | BorderConfirmation() | DeclaredLimits():
                self._scheduling(entry)
            case ExchangeTrades() | BorderRights() | CoupledBorders():
                self._scheduling(entry)
            case Exchange():
                self.facts.take(entry, self._directory)
            case TenderCleared() | ReservesReady() as word:
                self._take(entry)
                self._show_reserves(word.as_of)
            case FcrEnergy() as energy:
                self._take(entry)
                self._show_reserves(entry.mark)
                own = brp_of_unit(energy.unit, self._directory)
                self._show_imbalances(brp for brp in self._views.positioned() if brp == own)
            case Restate():
                self._hand_on(entry, entry.mark)

    def inherit(self, legacy: Legacy) -> None:
        if self._version is not None:
            self.facts.inherit(legacy, self._directory)
            self._views = Views(self.facts, self._totals, self._directory)

    def _take(self, entry: Entry) -> None:
        self.facts.take(entry, self._directory, accepted=self._out.precedent is not None)
        self._views = Views(self.facts, self._totals, self._directory)

    def _count(self, readings: list[tuple[str, Energy]]) -> list[str]:
        parties = self._totals.count(readings)
        self._report_unknown_points()
        return parties

    def _balancing(self, entry: Entry) -> None:
        transactions, orders, summary = self._transactions(), self._views.orders, self.facts.summary
        imbalances = {brp: self._views.imbalance(brp) for brp in self._shown["imbalance"]}
        transfers = {party: self._render("schedule", party) for party, _ in self.facts.stated.agreed}
        self._take(entry)
        views = self._views
        providers = dict.fromkeys((*views.orders, *orders))
        self._show("deliveries", [party for party in providers if views.orders.get(party) != orders.get(party)])
        self._show_schedules(party for party, was in transfers.items() if was != self._render("schedule", party))
        brps = sorted(views.positioned() | imbalances.keys())
        self._show_imbalances(brp for brp in brps if brp not in imbalances or imbalances[brp] != views.imbalance(brp))
        # Once the interval has ended, a band changes only by turning out to be another's.
        bands = self.facts.summary.bands if self.facts.summary else []
        if self._transactions() != transactions or (bands and (summary is None or summary.bands not in ([], bands))):
            self._hand_on(entry, entry.body.as_of if isinstance(entry.body, IntervalSummary) else entry.mark)

    def _transactions(self) -> dict[str, Transaction]:
        """To be compared. Those of an earlier release come with their revisions, and in another order."""
        return {t.id: replace(t, revision=0) if t.revision else t for t in self._views.transactions}

    def _hand_on(self, cause: Entry, as_of: datetime) -> None:
        self._out.refresh("confirm", partial(self._to_confirm, cause, as_of))
        self._out.refresh("owed", partial(self._owed, cause))

    def _show_reserves(self, as_of: datetime) -> None:
        if self._reserves.update(self.facts.reserves, self._directory.rules.reserve_fine_factor, as_of):
            self._out.refresh("owed", partial(self._owed, self._out.entry))

    def _scheduling(self, entry: Entry) -> None:
        concerned = self._concerned(entry)
        self._take(entry)
        parties = sorted(concerned | self._concerned(entry))
        self._show_schedules(parties)
        if self._shown["imbalance"] or self.facts.summary:
            brps = {self._directory.brp_of[party] for party in parties}
            self._show_imbalances(sorted(brps & (self._shown["imbalance"] | self._views.positioned())))

    def _registered(self, parties: Iterable[str]) -> list[str]:
        register = self._directory.register
        return [party for party in parties if register.in_force(Participant, party, self.interval)]

    def _show_schedules(self, parties: Iterable[str]) -> None:
        self._show("schedule", self._registered(parties))

    def _concerned(self, entry: Entry) -> set[str]:
        """The parties whose schedules the entry touches, as things stand."""
        stated, brp_of, matching = self.facts.stated, self._directory.brp_of, self._views.matching
        plans = stated.plans
        match message := entry.body.correction if isinstance(entry.body, UpheldCorrection) else entry.body:
            case BrpSeries():
                plan = plans.get(message.brp)
                parties = {message.brp, *message.trades, *(plan.trades if plan else ())}
                if plan and plan.cross_border and stated.rights:
                    parties.update(party for party in plans if brp_of[party] == brp_of[message.brp])
                # Late transfers draw on the same balancing energy.
                return parties | {party for party, _ in stated.agreed}
            case BorderRights() | BorderConfirmation() | CoupledBorders():
                return {party for party, plan in plans.items() if plan.cross_border} | matching.borders.parties()
            case DeclaredLimits():
                unit = self._directory.unit[message.unit]
                return {unit.brp} & plans.keys() if unit else set()
        return {*matching.exchange_mw, *(party for party, plan in plans.items() if plan.cross_border)}

    def _recount(self, register: Register) -> None:
        """Read everything again under a changed register, and publish what differs."""
        before = {(view, party): self._render(view, party) for view, shown in self._shown.items() for party in shown}
        self._directory = directory(register, self.interval)
        self._totals = Totals(self.interval, self._directory)
        self._views = views = Views(self.facts, self._totals, self._directory)
        due: dict[View, Iterable[str]] = {
            "total": self._count(self.facts.readings.best()),
            "schedule": self._registered(views.matching.parties()),
            "deliveries": (),
            "imbalance": views.positioned(),
        }
        for view, parties in due.items():
            candidates = sorted({*parties, *self._shown[view]})
            changed = [party for party in candidates if self._render(view, party) != before.get((view, party))]
            if view == "imbalance":
                self._show_imbalances(changed)
            else:
                self._show(view, changed)
        self._show_reserves(self._out.entry.mark)

    def _show(self, view: View, parties: list[str]) -> None:
        self._shown[view].update(parties)
        for party in parties:
            self._out.refresh((view, party), partial(self._render, view, party))

    def _show_imbalances(self, brps: Iterable[str]) -> None:
        self._show("imbalance", changed := list(brps))
        if changed and self.facts.summary:
            self._out.refresh("owed", partial(self._owed, self._out.entry))

    def _render(self, view: View, party: str) -> Output:
        match view:
            case "total":
                return self._totals.of(party)
            case "imbalance":
                return self._views.imbalance(party)
            case "deliveries":
                return self._views.deliveries(party)
            case "schedule":
                return matched_schedule(party, self._views.matching)

    def _owed(self, cause: Entry) -> FollowUp:
        owed = AmountsOwed(
            source=stamp(self.interval), seq=cause.seq, owed=self._views.owed(), unread=self._views.unread()
        )
        return FollowUp(delivery_day_book(day_of(self.interval)), owed, cause.mark)

    def _to_confirm(self, cause: Entry, as_of: datetime) -> FollowUp:
        units = TransactionsToConfirm(
            interval=self.interval, seq=cause.seq, units=self._views.to_confirm(), as_of=as_of
        )
        return FollowUp(delivery_day_book(day_of(self.interval)), units, cause.mark)

    def _report_unknown_points(self) -> None:
        """Their readings are kept, and counted once the points are registered."""
        unknown = self._totals.unknown_points
        if not unknown:
            self._out.clear_alarm("unknown_point", "")
            return
        detail = f"readings of {len(unknown)} unregistered points are waiting: {', '.join(sorted(unknown)[:20])}"
        self._out.raise_alarm("unknown_point", "", self.interval, detail)
        self._out.watch(MeteringPoint.type_name())

"""The book of one interval: it takes each entry to the rule that governs it."""

from contextlib import suppress
from datetime import datetime

from handlers.balancing.declarations import Declarations
from handlers.balancing.duty import Duty
from handlers.balancing.neighbours import carried
from handlers.balancing.signals import signal_end
from handlers.balancing.terms import Terms
from handlers.balancing.timetable import OWNERS, opening, terms_in_force
from handlers.imbalance.estimate import EXCHANGE_TERMS
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.register.rules import RulesInForce
from schemas.balancing import Availability, Dispatch, Exchange, Notification, RegulatorSignal, SignalPart
from schemas.bids import Activations, AfrrDemand, AfrrDemandPart, Dispatched, EnergyBids
from schemas.calendar import day_of, parse_stamp
from schemas.journal import Deadline, Entry, Refusal, Restate
from schemas.message import Input
from schemas.register import Unit
from schemas.reserves_journal import Tendered

_OWNERS = Deadline(OWNERS)


def _passed(deadline: datetime, entry: Entry) -> bool:
    """A message marked exactly at a deadline is in time; the deadline's own entry follows it."""
    return entry.mark > deadline or (entry.mark == deadline and isinstance(entry.body, Deadline))


class IntervalBook:
    def __init__(self, key: str, out: Outbox) -> None:
        self._out = out
        self._adopt(terms_in_force(RulesInForce())(parse_stamp(key), out))
        self._early_signals: list[RegulatorSignal | SignalPart] = []  # those from while the terms can still change
        self._duty = Duty(self.state.start, out)
        self._register_version = -1
        self._passed: set[str] = set()
        self._ahead: list[tuple[datetime, str]] = []  # the other deadlines, in order

    def _adopt(self, terms: Terms) -> None:
        self.terms, self.state, self.publisher = terms, terms.state, terms.publisher
        self._declarations = Declarations(terms, self._out)

    def advance(self, entry: Entry, register: Register) -> None:
        """Take in the register and the time as they stand at an entry."""
        if register.version != self._register_version and not self._passed:
            self._follow_terms(register)
        state = self.state
        state.now = entry.mark
        if register.version != self._register_version:
            since, self._register_version = self._register_version, register.version
            # What has been delivered is not undone by a later registration. It may turn out to be another's.
            if self._passed and register.changed_since(since, (Unit,)):
                self._follow_owners(register)
            if not state.ended:
                self._follow_rules(register)
                self._duty.check(state, register)
        for moment, name in self._ahead:
            if not _passed(moment, entry):
                break
            self._pass(name, register)

    def apply(self, entry: Entry, register: Register) -> str | None:
        if isinstance(entry.body, Restate):
            self.publisher.hand_over()
            return None
        if not self._passed and entry.body == _OWNERS:
            return None  # an interval from before the platform's first
        self.advance(entry, register)
        remark = self._take(entry, register)
        if self._duty.tendered and isinstance(entry.body, EnergyBids | Availability | Tendered):
            self._duty.check(self.state, register)
        if self.state.neighbours.dispatched and isinstance(entry.body, Dispatch | Deadline | Dispatched | Activations):
            self._tell()
        return remark

    def _take(self, entry: Entry, register: Register) -> str | None:
        state = self.state
        if type(entry.body) in self.terms.takes:
            if state.terms == "2024" and isinstance(entry.body, Dispatch):
                state.neighbours.dispatched.add(0)
            return self.terms.take(entry, register)
        match message := entry.body:
            case Notification():
                return self._declarations.notification(message, register)
            case RegulatorSignal() | SignalPart():
                self._signal(message, register)
            case Availability():
                return self._declarations.availability(message, register)
            case Exchange():
                given = {term: getattr(message, term) for term in (*EXCHANGE_TERMS, "cost")}
                state.exchange |= {term: value for term, value in given.items() if value is not None}
                self.publisher.price()
            case Deadline(name="tally"):
                self.publisher.tally()
            case Tendered():
                self._duty.tendered.add(message.product)
            case Dispatched():
                state.neighbours.dispatched.add(state.neighbours.back(message.interval))
            case Activations():
                self._hear(message, register)
            case AfrrDemandPart():
                detail = "an aFRR demand runs on into this interval, whose terms take setpoints alone"
                self._out.raise_alarm("dispatch_warning", "afrr_demand", state.start, detail)
            case Input():
                name = message.type_name()
                detail = f"this interval is under the balancing terms of {state.terms}, which take no {name}"
                if isinstance(message, AfrrDemand) and signal_end(message.from_, message.seconds) > state.end:
                    detail += "; its later seconds count in any interval that is under those of 2024"
                raise Rejected("other_terms", detail)
        return None

    def _tell(self) -> None:
        if 0 in self.state.neighbours.dispatched:
            self.state.neighbours.tell(self.state.activations(), self._out)

    def _hear(self, word: Activations, register: Register) -> None:
        """A direct activation runs on into this interval, whatever its own terms."""
        state = self.state
        news = state.neighbours.hear(word)
        units = {each.unit: register.in_force(Unit, each.unit, state.start) for each in news}
        for each in news:
            unit = units[each.unit]
            state.carried.append(carried(each, state.start, unit.participant if unit else each.participant))
            state.bid_sets[each.offer_registration] = each.offer_id
        if news:
            self.publisher.selection(band=False)
        self.terms.hear()
        for unit in filter(None, units.values()):
            if state.terms == "2020" or state.positions.is_out(unit):
                self.publisher.warnings.lost_room(unit)

    def _follow_terms(self, register: Register) -> None:
        """Until the first deadline. What was offered under other terms is rejected, and what was declared stands."""
        old, rules = self.state, register.rules(day_of(self.state.start))
        if type(self.terms) is (wanted := terms_in_force(rules)):
            return
        detail = f"this interval has since been put under the balancing terms of {rules.balancing_terms}"
        self.terms.retire(Refusal("other_terms", detail))
        self._adopt(wanted(old.start, self._out))
        self.state.take_over(old)
        signals, self._early_signals = self._early_signals, []
        for signal in signals:
            with suppress(Rejected):  # it was answered as it came
                self._signal(signal, register)

    def _follow_rules(self, register: Register) -> None:
        """A deadline that has passed stays passed."""
        state = self.state
        state.rules, state.opening = register.rules(day_of(state.start)), opening(state.start, register)
        moments = {name: state.start - lead for name, lead in self.terms.timetable(state.rules).leads.items()}
        moments |= {"start": state.start, "end": state.end}
        in_order = sorted(moments, key=moments.__getitem__)
        self._ahead = [(moments[name], name) for name in in_order if name not in self._passed]
        if not state.gate_closed:
            state.gate = moments["gate"]
        if state.terms != state.rules.balancing_terms:
            # The rule came too late for this interval, and the sequencer's calendar follows the rule.
            for moment, name in self._ahead:
                self._out.wake(moment, name)
        self._declarations.take_in(register)

    def _pass(self, deadline: str, register: Register) -> None:
        state, passed = self.state, self._passed
        passed.add(deadline)
        self._ahead = self._ahead[1:]
        state.gate_closed, state.started, state.ended = "gate" in passed, "start" in passed, "end" in passed
        self.terms.pass_deadline(deadline, register)
        if deadline.endswith("gate"):
            self._duty.check(state, register)
        if deadline == "end":
            self.publisher.tally()
        if deadline in ("start", "end"):
            self.publisher.price()

    def _follow_owners(self, register: Register) -> None:
        """A transaction belongs to whoever owned the unit when the interval began."""
        state, publisher = self.state, self.publisher
        known = {code: each.unit.participant for own in state.offers.values() for code, each in own.items()}
        known |= {c.unit: c.participant for c in state.all_commitments()} | publisher.signal_owners
        owners = {code: unit.participant for code in known if (unit := register.in_force(Unit, code, state.start))}
        if moved := {code: owner for code, owner in owners.items() if owner != state.owner(code, known[code])}:
            state.owners |= moved
            for commitment in state.all_commitments():
                commitment.transaction = None
            publisher.tally()
            self.terms.publish()

    def _signal(self, signal: RegulatorSignal | SignalPart, register: Register) -> None:
        """Every signal counts as delivered (Order 61/2020, Art. 191). An unknown unit's alone is left out."""
        state, owners = self.state, self.publisher.signal_owners
        if not self._passed:
            self._early_signals.append(signal)
        setpoints, unknown = signal.setpoints, []
        for code in () if setpoints.keys() <= owners.keys() else sorted(setpoints.keys() - owners.keys()):
            if unit := (register.nearest if self._out.precedent else register.in_force)(Unit, code, state.start):
                owners[code] = unit.participant
            else:
                unknown.append(code)
        if unknown:
            setpoints = {code: mw for code, mw in setpoints.items() if code in owners}
        self.terms.regulate(signal.from_, signal.seconds, setpoints)
        self.publisher.regulated()
        if unknown:
            detail = f"left out the setpoints of {', '.join(unknown[:20])}: not in the register; the others count"
            self._out.raise_alarm("unknown_unit", unknown[0], state.start, detail, "critical")
            if isinstance(signal, RegulatorSignal):
                raise Rejected("unknown_unit", detail)

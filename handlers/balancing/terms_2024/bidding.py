"""An interval's bids as they arrive, at their gates, and as they are corrected afterwards (Bids 8.2.4, 8.4, 8.6)."""

from collections.abc import Iterable, Mapping
from functools import partial

from msgspec.structs import replace

from handlers.balancing.declarations import declared_unit
from handlers.balancing.providers import is_licensed, own_unit
from handlers.balancing.terms_2024.lots import BidSet, Lot, Source
from handlers.balancing.terms_2024.parts import made_whole
from handlers.balancing.terms_2024.state import BidInterval
from handlers.balancing.terms_2024.times import GATES
from handlers.balancing.terms_2024.validation import check_form, check_prices, check_qualification
from handlers.balancing.terms_2024.views import Views
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from schemas.bids import Bid, EnergyBids
from schemas.calendar import day_of, stamp
from schemas.codes import PRODUCTS, Product
from schemas.journal import Entry, Refusal
from schemas.membership import AboutParticipant
from schemas.quantities import to_kw
from schemas.register import Participant, Unit


def _is_shrunk(old: Bid, new: Bid) -> bool:
    """The same bid with no more volume, and a minimum that has shrunk only with it (Bids 8.6.3)."""
    same = replace(old, mw=new.mw, min_mw=min(old.min_mw, new.mw), link=old.link or old.code)
    return new.mw <= old.mw and same == replace(new, link=new.link or new.code)


def _fallen(codes: list[str]) -> str | None:
    return f"cancelled with the rest of their group: {', '.join(dict.fromkeys(codes))} (Bids 8.4)" if codes else None


class Bidding:
    def __init__(self, state: BidInterval, views: Views, out: Outbox) -> None:
        self._state = state
        self._views = views
        self._out = out
        self._day = day_of(state.start)
        self._version = 0  # of the register, as last followed

    def take(self, message: EnergyBids, entry: Entry, register: Register) -> str | None:
        """A valid set replaces the earlier one, and an invalid one leaves it in force."""
        whole = made_whole(message, self._state.sets[message.product].get(message.unit))
        take = self._correct if self._state.is_closed(message.product) else self._replace
        remark = take(whole.message, whole.kept, entry, register)
        return _fallen(whole.fallen) or remark

    def _replace(self, message: EnergyBids, kept: Mapping[str, Source], entry: Entry, register: Register) -> str | None:
        state, product = self._state, message.product
        with self._out.unless_accepted():
            unit = self._own_unit(message, register)
            if entry.mark < state.opening:
                raise Rejected("too_early", f"bids are taken from {stamp(state.opening)} (Bids 8.2.4)")
            check_form(product, message.bids)
            check_prices(message.bids, self._day, register)
            check_qualification(unit, product, message.bids)
        unit = declared_unit(message.unit, state.start, register, self._out)
        if message.bids:
            state.sets[product][unit.code] = BidSet(message, entry, unit, kept)
        elif state.sets[product].pop(unit.code, None) is None:
            return None
        self._views.merit_orders((product,), (unit.code,))
        out = message.bids and state.positions.is_out(unit)
        return f"unit {unit.code} is declared out, and its bids are not activated while it is" if out else None

    def close_gate(self, products: Iterable[Product], register: Register) -> None:
        """The owner, its qualification, the exchange rate and the rules may all have changed since a set came."""
        state = self._state
        for product in products:
            for own in list(state.sets[product].values()):
                if refusal := self._out.second_refusal(own.entry, partial(self._check_again, own, register)):
                    state.rejected_at_gate.append(state.sets[product].pop(own.unit.code))
                    refusal = Refusal(refusal.reason, f"at gate closure: {refusal.detail}")
                    self._out.ack(own.entry, own.message.participant, refusal)
                else:
                    own.unit = register.in_force(Unit, own.unit.code, state.start) or own.unit
            self._views.bids_changed(list(state.sets[product]), (product,))

    def follow(self, register: Register) -> list[Unit]:
        """After its gate, a set is unavailable while the register does not allow it."""
        state, since, self._version = self._state, self._version, register.version
        closed = [product for product in PRODUCTS if state.is_closed(product)]
        if not (closed and register.changed_since(since, (Unit, Participant, AboutParticipant))):
            return []
        moved: dict[str, Unit] = {}
        for own in (own for product in closed for own in state.sets[product].values()):
            unit = register.in_force(Unit, own.unit.code, state.start) or own.unit
            qualified = self._is_qualified(own, unit, register)
            if (unit, qualified) != (own.unit, own.qualified):
                own.unit, own.qualified, moved[unit.code] = unit, qualified, unit
        if moved:
            self._views.bids_changed(moved)
        return list(moved.values())

    def reject_all(self, refusal: Refusal) -> None:
        for sets in self._state.sets.values():
            for own in sets.values():
                self._out.ack(own.entry, own.message.participant, refusal)
            sets.clear()
        self._views.merit_orders()

    def _own_unit(self, message: EnergyBids, register: Register) -> Unit:
        return own_unit(message.participant, message.unit, self._state.start, register, "Bids 9.1.1")

    def _check_again(self, own: BidSet, register: Register) -> None:
        if own.entry.register != register.version:
            check_prices(own.message.bids, self._day, register)
            check_qualification(self._own_unit(own.message, register), own.product, own.message.bids)

    def _is_qualified(self, own: BidSet, unit: Unit, register: Register) -> bool:
        try:
            if unit is not own.unit or not own.qualified:
                check_qualification(unit, own.product, [lot.bid for lot in own.lots if lot.kw])
        except Rejected:
            return False
        return is_licensed(unit, register, self._state.delivery_moment)

    def _correct(self, message: EnergyBids, kept: Mapping[str, Source], entry: Entry, register: Register) -> str | None:
        """After the gate a set may only cancel or shrink bids. One of a group takes the group with it (Bids 8.4)."""
        own = self._state.sets[message.product].get(message.unit)
        given = {bid.code: bid for bid in message.bids}
        standing = {lot.bid.code: lot for lot in (own.lots if own else ()) if lot.kw}
        cancelled = [lot for code, lot in standing.items() if code not in given]
        fallen = [other for lot in cancelled if own for other in own.group(lot) if other.kw and other.bid.code in given]
        shrunk = [lot for code, lot in standing.items() if code in given and given[code].mw < lot.bid.mw]
        with self._out.unless_accepted():
            self._own_unit(message, register)
            self._require_correction(message, standing, entry)
            check_form(message.product, message.bids)
            for lot in (*cancelled, *fallen, *shrunk):
                self._require_correctable(message, lot, entry)
        if own is None or not (cancelled or shrunk):
            return None
        for lot in shrunk:
            lot.bid = given[lot.bid.code]
            lot.kw, lot.min_kw = to_kw(lot.bid.mw), to_kw(lot.bid.min_mw)
        for lot in (*cancelled, *fallen):
            lot.kw = 0
        for lot in (standing[code] for code in given.keys() - kept.keys()):
            lot.source = Source(lot.source.mark, message.id, entry.registration, message.part)
        own.message, own.entry = message, entry
        own.qualified = self._is_qualified(own, own.unit, register)
        self._views.bids_changed((message.unit,), (message.product,))
        return _fallen([lot.bid.code for lot in fallen])

    def _require_correction(self, message: EnergyBids, standing: dict[str, Lot], entry: Entry) -> None:
        times, product = self._state.times, message.product
        closed = f"the gate for {product} closed at {stamp(times.of(GATES[product]))}"
        if entry.mark > (last := times.corrections_close(product, direct=product == "mfrr")):
            raise Rejected("gate_closed", f"{closed}, and for corrections at {stamp(last)} (Bids 8.2.4 and 8.4)")
        for bid in message.bids:
            if bid.code not in standing or not _is_shrunk(standing[bid.code].bid, bid):
                detail = f"{closed}: bids can now only be cancelled or shrunk, and {bid.code} is new or changed"
                raise Rejected("gate_closed", f"{detail} (Bids 8.2.4 and 8.4)")

    def _require_correctable(self, message: EnergyBids, lot: Lot, entry: Entry) -> None:
        state, bid = self._state, lot.bid
        if lot.taken_kw or (message.unit, message.product, bid.direction) in state.promised:
            raise Rejected("gate_closed", f"bid {bid.code} is activated, and cannot be cancelled or shrunk (Bids 8.4)")
        if entry.mark > (last := state.times.corrections_close(message.product, bid.direct)):
            raise Rejected("gate_closed", f"bid {bid.code} could be corrected until {stamp(last)} (Bids 8.4)")

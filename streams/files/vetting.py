"""Holds a file's messages against the market's own checks before any is sent, so that none goes in without the rest.

What depends on the moment of arrival, such as a gate or a unit's room, is left to the market's acks.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal

from handlers.balancing.providers import own_unit
from handlers.balancing.terms_2020.offers import check_pairs, offered_unit
from handlers.balancing.terms_2024.validation import check_form, check_prices, check_qualification
from handlers.capacity.day.auction import check_file
from handlers.dayahead.orders.validation import check_block, check_order, periods_of, require_admitted
from handlers.dayahead.terms import terms_of
from handlers.journal.market import Arrival, Rejected
from handlers.register.checks import known_participant, known_unit, require, whole_kw
from handlers.register.history import Register, RegisterHistory
from handlers.register.market import MARKET as REGISTER_MARKET
from handlers.reserves.validation import check_tender
from infra.formats.context import Directory
from infra.formats.problems import Unreadable
from infra.formats.tables.layouts import PARTY_FIELDS
from schemas.balancing import Availability, Notification, Offer, OfferChange
from schemas.bids import Demand, EnergyBids
from schemas.calendar import CET, EARLIEST, day_of
from schemas.capacity import CapacityBid
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.message import Input
from schemas.register import Coded, ExchangeRate, MeteringPoint, Participant, Registration, Rules, Unit
from schemas.reserves import ReserveTender

_UNKNOWN = ("unknown_participant", "unknown_unit")


def directory_of(register: Register, sender: str | None = None) -> Directory:
    """A participant's file is read with its own units only, so that no error tells of another's."""
    units = [
        unit
        for unit in register.every(Unit)
        if any(sender in (None, known.value.participant) for known in register.history(Unit, unit.code))
    ]
    codes = {
        "participant": _codes(list(register.every(Participant))),
        "unit": _codes(units),
        "metering_point": _codes([] if sender else list(register.every(MeteringPoint))),
    }
    loads = {unit.code for unit in units if unit.kind == "load"}
    return Directory(
        codes, loads, lambda day: register.rules(day).dayahead_minutes, lambda day: register.rules(day).balancing_terms
    )


def _codes(registered: Sequence[Coded]) -> dict[str, str]:
    """A name that two share stands for neither, and a code always stands for itself."""
    names = [(name, known.code) for known in registered for name in {known.code.lower(), (known.eic or "").lower()}]
    uses = Counter(name for name, _ in names)
    return {name: code for name, code in names if name and uses[name] == 1} | {k.code: k.code for k in registered}


def register_if_valid(history: RegisterHistory, registration: Registration, mark: datetime) -> None:
    """Of all that is registered, files refer only to these kinds."""
    if isinstance(registration, Coded | ExchangeRate | Rules):
        with suppress(Rejected):
            REGISTER_MARKET.routes[type(registration)](registration, Arrival(mark, history.latest, {}))
            history.add(registration, mark)


def _parties(message: Input) -> list[str]:
    return [code for field in PARTY_FIELDS if (code := getattr(message, field, None))]


class Vetting:
    """With no register, or one that may be behind, only a message's own content is checked."""

    def __init__(self, register: Register | None, *, current: bool) -> None:
        self._register = register or RegisterHistory().latest
        self._current = current and self._register.version > 0
        self._knows_terms = self._current
        self._being_registered: set[str] = set()

    def expect(self, register: Register) -> None:
        """A scenario goes in front, and may leave the register like that."""
        self._register = register
        self._current, self._knows_terms = False, register.version > 0

    def __call__(self, message: Input) -> None:
        try:
            if self._knows_terms:
                self._check_terms(message)
            self._check_content(message)
            names = (*_parties(message), getattr(message, "unit", None))
            if self._current and not self._being_registered.intersection(names):
                self._check_against_register(message)
        except Rejected as rejected:
            raise Unreadable(rejected.detail, rejected.reason) from None
        finally:
            if isinstance(message, Participant | Unit):
                self._being_registered.add(message.code)

    def _check_terms(self, message: Input) -> None:
        if isinstance(message, OfferChange | EnergyBids | Demand):
            day = day_of(message.interval if isinstance(message, Demand) else message.start)
            terms = self._register.rules(day).balancing_terms
            if terms != ("2020" if isinstance(message, OfferChange) else "2024"):
                taken = "offers and activations" if terms == "2020" else "energy bids, each for a product"
                detail = f"{day} is under the balancing terms of {terms}, which take no {message.type_name()}"
                raise Rejected("other_terms", f"{detail}, but {taken}")

    def _check_content(self, message: Input) -> None:
        match message:
            case Offer():
                check_pairs(message, day_of(message.start), self._register)
            case EnergyBids():
                check_form(message.product, message.bids)
                check_prices(message.bids, day_of(message.start), self._register)
            case Demand():
                require(message.mw >= 0, f"mw {message.mw} is negative")
                whole_kw("mw", message.mw)
            case ReserveTender():
                check_tender(message, EARLIEST, self._register)
            case Notification():
                for mw in message.mw:
                    whole_kw("mw", mw)
            case Availability():
                for least, most in zip(message.min_mw, message.max_mw, strict=True):
                    whole_kw("min_mw", least)
                    whole_kw("max_mw", most)
                    require(least <= most, f"min_mw {least} is above max_mw {most}")
            case CapacityBid():
                # The capacity on offer, and how many bids an hour may have, are the auction's to say.
                check_file(message, [Decimal("Infinity")] * 25, len(message.bids))
            case Coded() | ExchangeRate():
                self._admit(message)

    def _admit(self, registration: Coded | ExchangeRate) -> None:
        """The register's own route, on a register that knows whatever the registration refers to."""
        history = RegisterHistory()
        for code in _parties(registration):
            history.add(Participant(code=code, name=code, roles=["bsp", "brp"]), EARLIEST)
        if isinstance(registration, MeteringPoint):
            history.add(registration, EARLIEST)  # for one that ends it
        try:
            REGISTER_MARKET.routes[type(registration)](registration, Arrival(EARLIEST, history.latest, {}))
        except Rejected as rejected:
            if rejected.reason not in _UNKNOWN:
                raise

    def _check_against_register(self, message: Input) -> None:
        if isinstance(message, Offer):
            offered_unit(message, self._register)
        elif isinstance(message, EnergyBids):
            own = own_unit(message.participant, message.unit, message.start, self._register, "Bids 9.1.1")
            check_qualification(own, message.product, message.bids)
        for code in _parties(message):
            known_participant(self._register, code)
        if unit := getattr(message, "unit", None):
            known_unit(self._register, unit)
        if isinstance(message, DayaheadOrder | DayaheadBlock):
            start = message.start if isinstance(message, DayaheadOrder) else min(message.mw)
            terms = terms_of(day_of(start, CET), self._register)
            require_admitted(message.participant, terms, self._register, periods_of(message))
            check_order(message, terms) if isinstance(message, DayaheadOrder) else check_block(message, terms)

"""What the register admits (Order 61/2020, Art. 21-38)."""

from handlers.journal.desk import DESK, Desk
from handlers.journal.legacy import Holding
from handlers.journal.market import Arrival, Market, Rejected, by_type
from handlers.journal.sequence import REGISTER_BOOK
from handlers.register import membership
from handlers.register.book import RegisterBook
from handlers.register.checks import known_participant, known_unit, require, whole_kw
from handlers.register.history import Register
from handlers.register.rules import RULES, contradictions
from schemas.calendar import EARLIEST, LATEST
from schemas.codes import is_eic
from schemas.membership import BrpRecord
from schemas.quantities import fits
from schemas.register import Coded, ExchangeRate, MeteringPoint, Participant, Rules, Unit


def _check_eic(registration: Coded) -> None:
    if registration.eic is not None and not is_eic(registration.eic):
        raise Rejected("invalid", f"eic {registration.eic[:40]!r} is not 16 characters with a right check character")


def _participant(participant: Participant, arrival: Arrival[Register]) -> None:
    _check_eic(participant)
    require(bool(participant.name.strip()), "name is empty")
    if participant.guarantee is not None:
        require(participant.guarantee >= 0 and fits(participant.guarantee, 2), "guarantee is 0 or more, to the ban")


def _unit(unit: Unit, arrival: Arrival[Register]) -> None:
    _check_eic(unit)
    known_participant(arrival.register, unit.participant)
    known_participant(arrival.register, unit.brp)
    for name, mw in (("min_mw", unit.min_mw), ("max_mw", unit.max_mw), ("afrr_band_mw", unit.afrr_band_mw)):
        if mw is not None:
            whole_kw(name, mw)
    require(unit.min_mw <= unit.max_mw, f"min_mw {unit.min_mw} is above max_mw {unit.max_mw}")
    require(unit.ramp_mw_per_min >= 0, "ramp_mw_per_min is negative")
    require((unit.afrr_band_mw or 0) >= 0, "afrr_band_mw is negative")
    for product, qualified in (unit.qualified_mw or {}).items():
        for mw in (qualified.up, qualified.down):
            require(mw >= 0, f"qualified_mw of {product} is negative")
            whole_kw(f"qualified_mw of {product}", mw)


def _metering_point(point: MeteringPoint, arrival: Arrival[Register]) -> None:
    _check_eic(point)
    known_participant(arrival.register, point.brp)
    if point.ended:
        require(arrival.register.get(MeteringPoint, point.code) is not None, f"there is no point {point.code} to end")
    if point.unit is not None:
        known_unit(arrival.register, point.unit)
    for network in filter(None, (point.network, point.from_network)):
        known_participant(arrival.register, network)
    if point.from_network or point.from_zone:
        require(not (point.from_network and point.from_zone), "an exchange point has from_network or from_zone")
        require(not (point.unit or point.network), "an exchange point has no unit and no network: brp names its own")
        require(point.from_network != point.brp, "an exchange point lies between two different networks")


def _exchange_rate(rate: ExchangeRate, arrival: Arrival[Register]) -> None:
    require(0 < rate.ron_per_eur < 1000, f"ron_per_eur {rate.ron_per_eur} is not between 0 and 1000")


def _rules(change: Rules, arrival: Arrival[Register]) -> None:
    RULES.require_in_range(change)
    require(change.dayahead_minutes in (None, 15, 60), "dayahead_minutes is 60 or 15")
    changes = arrival.register.changes(RULES)
    # It also meets the changes that are already registered for later days.
    for day in sorted({change.from_} | {each.from_ for each in changes if each.from_ > change.from_}):
        known = contradictions(arrival.register.rules(day)) if day > change.from_ else []
        for fault in contradictions(RULES.on(day, [*changes, change])):
            require(fault in known, fault if day == change.from_ else f"{fault} from {day}")


MARKET = Market(
    books={REGISTER_BOOK: RegisterBook, DESK: Desk},
    holdings={
        REGISTER_BOOK: lambda key: Holding((BrpRecord,), EARLIEST, LATEST),
        DESK: lambda key: Holding((), EARLIEST, EARLIEST),  # a dead letter is published as it was journaled
    },
    routes={**by_type(_participant, _unit, _metering_point, _exchange_rate, _rules), **membership.ROUTES},
)

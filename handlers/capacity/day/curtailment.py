"""Pro-rata curtailment, and what is paid for it (RS 94-108, BG 94-109)."""

from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal

from handlers.capacity.day.nominations import by_holder, within
from handlers.capacity.day.state import Cut, Hour
from handlers.capacity.rules import BorderRules, Timetable
from schemas.calendar import HOUR, steps
from schemas.capacity import Cause
from schemas.capacity_register import Compensation
from schemas.quantities import ZERO, Money, Power, Price, round2, to_kw


def _daily_mw(hour: Hour) -> Mapping[str, int]:
    """What can be curtailed: rights until the cut-off, and then only their use (RS 101 and 103, BG 101 and 103)."""
    return dict(hour.rights_mw) if hour.scheduled_mw is None else hour.used_mw()


def committed_mw(hour: Hour) -> int:
    return sum(_daily_mw(hour).values()) + sum(hour.usable_long_term_mw().values())


def curtail(hour: Hour, limit_mw: Power, basis: Compensation) -> None:
    """One ratio for daily and long-term use alike, each holder rounded down to whole MW (RS 98-104, BG 98-104)."""
    before = committed_mw(hour)
    if before <= limit_mw:
        return

    def share(mw: int) -> int:
        return mw * to_kw(limit_mw) // (before * 1000)

    cut_daily(hour, share, basis)
    for uses in by_holder(hour.long_term_mw).values():
        hour.long_term_mw |= within(share(sum(uses.values())), uses)


def cut_daily(hour: Hour, share: Callable[[int], int], basis: Compensation) -> None:
    """Leave each holder that share of its daily MW."""
    for holder, mw in _daily_mw(hour).items():
        if taken := mw - share(mw):
            hour.rights_mw[holder] -= taken
            hour.cuts.append(Cut(holder, taken, basis))
    if hour.scheduled_mw is not None:
        for exchanges in by_holder(hour.scheduled_mw).values():
            hour.scheduled_mw |= within(share(sum(exchanges.values())), exchanges)


def compensation_basis(rules: BorderRules, times: Timetable, cause: Cause, now: datetime) -> Compensation:
    """The auction price up to the firmness deadline (RS 105, BG 105), and then the border's own rule (BG 106)."""
    if now <= times.firmness_deadline:
        return "auction_price"
    if rules.firm_compensation == "market_spread" and cause == "force_majeure":
        return "auction_price"
    return rules.firm_compensation


def market_spread(hour: Hour, sending: Mapping[datetime, Price], receiving: Mapping[datetime, Price]) -> Price | None:
    """The hour's mean day-ahead spread, counted where it is positive; null if a zone has no price (BG 106(a))."""
    if hour.stated_spread is not None:
        return max(ZERO, hour.stated_spread)
    quarters = list(steps(hour.start, hour.start + HOUR))
    if not all(quarter in sending and quarter in receiving for quarter in quarters):
        return None
    return sum((max(ZERO, receiving[quarter] - sending[quarter]) for quarter in quarters), ZERO) / len(quarters)


def compensation_eur(hour: Hour, holder: str, spread: Price | None) -> Money:
    """Curtailed MW, times one hour, times the auction price or the spread (RS 105, BG 105-106)."""
    price = hour.clearing.price if hour.clearing else ZERO
    rates: dict[Compensation, Decimal] = {
        "none": ZERO,
        "auction_price": price,
        "market_spread": price if spread is None else spread,
    }
    return round2(sum((cut.mw * rates[cut.basis] for cut in hour.cuts if cut.holder == holder), ZERO))

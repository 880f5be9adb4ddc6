"""The dated parameters, with the regulations' values as defaults, and how their terms are counted."""

from calendar import monthrange
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from handlers.register.dated import Ranges, RuleSet
from schemas.calendar import DAY, INTERVAL, MINUTE, local
from schemas.codes import BalancingTerms
from schemas.quantities import Energy, Power, Price
from schemas.register import PaidEnergy, Rules
from schemas.workdays import working_days_after


class RulesInForce(Struct, frozen=True):
    balancing_gate_minutes: int = 50  # Order 61/2020, Art. 52
    balancing_opening_days: int = 7  # Art. 52
    balancing_max_pairs: int = 10  # Art. 44
    balancing_price_limit_eur: Price = Decimal(99_999)  # Art. 59
    mfrr_activation_minutes: int = 15  # Art. 96 and 108
    smallest_share_mw: Power = Decimal(1)  # Art. 100(g) and 112(g)
    dayahead_minutes: int = 60
    dayahead_min_eur: Price = Decimal(-500)
    dayahead_max_eur: Price = Decimal(3000)
    dayahead_mw_decimals: int = 1
    threshold_min_eur: Price = Decimal(-150)
    threshold_max_eur: Price = Decimal(500)
    schedule_opening_days: int = 30  # Order 127/2021, Art. 116
    schedule_day_before_minutes: int = 16 * 60 + 30  # Art. 115, after the midnight that starts the day before
    schedule_correction_days: int = 10  # Art. 134
    brp_size_limit: Decimal = Decimal("0.3")  # Art. 55
    brp_withdrawal_days: int = 9  # Art. 66
    exclusion_notice_days: int = 10  # Art. 81
    trial_price_cap: Price = Decimal(400)  # Art. 140
    single_price_system_share: Decimal = Decimal("0.001")  # Art. 195(1)
    single_price_activation_ratio: Decimal = Decimal(4)  # Art. 195(1)
    single_price_brp_share: Decimal = Decimal("0.005")  # Art. 195(1)
    balance_tolerance_mwh: Energy = Decimal(1)  # Art. 213 leaves the figure to a procedure
    brp_payment_days: int = 5  # Art. 220
    brp_contest_days: int = 5  # Art. 237
    brp_answer_days: int = 5  # Art. 239
    correction_request_months: int = 6  # Art. 243
    late_interest_per_day: Decimal = Decimal("0.0001")  # Art. 232 refers to the state budget's late penalty
    bsp_withdrawal_months: int = 1  # Order 61/2020, Art. 31
    confirmation_contest_days: int = 2  # Art. 158
    confirmation_answer_days: int = 2  # Art. 159
    penalty_factor: Decimal = Decimal("0.1")  # Art. 215
    bsp_payment_days: int = 7  # Art. 221
    bsp_contest_days: int = 1  # Art. 236
    bsp_answer_days: int = 1  # Art. 238
    strict_ramps: bool = False  # Art. 121(c)(ii): whether an order takes only what a unit reaches in the notice given
    paid_energy: PaidEnergy = "delivered"  # Art. 212
    schedule_plan_minutes: int = 50  # Order 127/2021, Art. 115(a)
    borders: tuple[str, ...] = ("BG", "HU", "MD", "RS", "UA")
    binding_readings_share: Decimal = Decimal(0)  # of a month's readings, below which a run is a draft
    balancing_terms: BalancingTerms = "2020"
    # The terms of 2024, from Transelectrica's procedures for bids and for selection. Minutes before the interval:
    bid_price_limit_eur: Price = Decimal(15_000)  # Bids 8.2.1
    frr_gate_minutes: int = 25  # Bids 8.2.4, for aFRR and mFRR
    rr_gate_minutes: int = 50  # Bids 8.2.4
    rr_demand_minutes: int = 35  # Selection 8.1.5.3 and 8.2.3; corrections close then too (Bids 8.4)
    rr_clearing_minutes: int = 32  # Selection 8.1.5.5
    mfrr_demand_minutes: int = 12  # Selection 8.1.6.5.1; corrections close then too (Bids 8.4)
    mfrr_congestion_minutes: int = 10  # Selection 8.2.3
    mfrr_clearing_minutes: int = 8  # Selection 8.1.6.5.4; direct activation opens then
    # Minutes after its start:
    direct_closing_minutes: int = 5  # Selection 8.1.6.5.5; corrections close then too (Bids 8.4)
    afrr_correction_minutes: int = 15  # Bids 8.4
    direct_delay_seconds: int = 450  # from a direct activation to its block (Selection 8.1.6.5.14)
    reserve_max_intervals: int = 100  # Terms, Art. 153 and 202: a day, at its longest
    reserve_max_pairs: int = 10  # Capacity 8.5.4
    reserve_fine_factor: Decimal = Decimal(1)  # Terms, Art. 177 and 239

    def after(self, changes: Iterable[Rules]) -> "RulesInForce":
        return replace(self, **RULES.changed_by(changes))


_RANGES: Ranges = {
    "balancing_gate_minutes": (0, 1440),
    "schedule_plan_minutes": (0, 1440),
    "binding_readings_share": (0, 1),
    "balancing_opening_days": (1, 31),
    "balancing_max_pairs": (1, 100),
    "reserve_max_intervals": (1, 3000),
    "reserve_max_pairs": (1, 100),
    "reserve_fine_factor": (0, 10),
    "balancing_price_limit_eur": (1, 1_000_000),
    "bid_price_limit_eur": (1, 1_000_000),
    **dict.fromkeys(("frr_gate_minutes", "rr_gate_minutes", "rr_demand_minutes", "rr_clearing_minutes"), (0, 1440)),
    **dict.fromkeys(("mfrr_demand_minutes", "mfrr_congestion_minutes", "mfrr_clearing_minutes"), (0, 1440)),
    "direct_closing_minutes": (0, 14),
    "afrr_correction_minutes": (0, 15),
    "direct_delay_seconds": (0, 900),
    "mfrr_activation_minutes": (1, 60),
    "smallest_share_mw": (0, 100),
    "dayahead_mw_decimals": (0, 3),
    "schedule_day_before_minutes": (0, 1439),
    "trial_price_cap": (0, 1_000_000),
    "single_price_activation_ratio": (0, 1000),
    "balance_tolerance_mwh": (0, 1_000_000),
    "late_interest_per_day": (0, Decimal("0.01")),
    **dict.fromkeys(
        ("brp_size_limit", "single_price_system_share", "single_price_brp_share", "penalty_factor"), (0, 1)
    ),
    **dict.fromkeys(("correction_request_months", "bsp_withdrawal_months"), (0, 60)),
    **dict.fromkeys(("schedule_opening_days", "schedule_correction_days"), (1, 366)),
    **dict.fromkeys(("brp_withdrawal_days", "exclusion_notice_days"), (1, 366)),
    **dict.fromkeys(("brp_payment_days", "brp_contest_days", "brp_answer_days"), (1, 366)),
    **dict.fromkeys(("bsp_payment_days", "bsp_contest_days", "bsp_answer_days"), (1, 366)),
    **dict.fromkeys(("confirmation_contest_days", "confirmation_answer_days"), (1, 366)),
}
RULES = RuleSet(Rules, RulesInForce, _RANGES)


_BELOW = (("dayahead_min_eur", "dayahead_max_eur"), ("threshold_min_eur", "threshold_max_eur"))
# Minutes before the interval, in the order in which they must pass.
_TIMETABLES = (
    ("rr_gate_minutes", "rr_demand_minutes", "rr_clearing_minutes"),
    ("frr_gate_minutes", "mfrr_demand_minutes", "mfrr_clearing_minutes"),
    ("frr_gate_minutes", "mfrr_congestion_minutes", "mfrr_clearing_minutes"),
)


def contradictions(rules: RulesInForce) -> list[str]:
    value = partial(getattr, rules)
    faults = [f"{low} is not below {high}" for low, high in _BELOW if value(low) >= value(high)]
    steps = (step for timetable in _TIMETABLES for step in pairwise(timetable))
    faults += [f"{then} is more than {first}" for first, then in steps if value(then) > value(first)]
    if (rules.direct_closing_minutes + rules.mfrr_clearing_minutes) * MINUTE > INTERVAL:
        faults.append("direct_closing_minutes reaches past the next interval's mfrr_clearing_minutes")
    return faults


def term_end(day: date, working_days: int) -> datetime:
    """A term of so many working days from `day` runs to the midnight that ends the last of them."""
    return local(working_days_after(day, working_days) + DAY)


def months_after(day: date, months: int) -> date:
    """The same day of a later month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))

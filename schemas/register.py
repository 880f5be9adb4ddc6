"""The register: who takes part, with what, and under which dated rules."""

from collections.abc import Hashable
from datetime import date
from decimal import Decimal
from typing import ClassVar, Literal, TypeAlias, get_args

from msgspec import Struct, field

from schemas.codes import BalancingTerms, Code, ReserveProduct, Text
from schemas.message import Input
from schemas.quantities import Energy, Money, Power, Price

Role: TypeAlias = Literal["bsp", "brp", "trial", "transfer_agent", "dayahead", "capacity", "exchange"]
PaidEnergy: TypeAlias = Literal["delivered", "committed"]
UnitKind: TypeAlias = Literal["generator", "load", "pumped", "storage"]
Priority: TypeAlias = Literal["wind", "solar", "chp", "hydro_spill", "renewable", "small", "other"]
PRIORITIES: tuple[Priority, ...] = get_args(Priority)


class Registration(Input, kw_only=True):
    """A fact for the register. Every accepted version is kept."""

    topic: ClassVar[str] = "register"
    subject_field: ClassVar[str]

    @property
    def subject(self) -> Hashable:
        """What it is about. A later registration of the same type and subject is a new version."""
        subject: Hashable = getattr(self, self.subject_field)
        return subject


class Coded(Registration, kw_only=True):
    """Something that the register knows by a code."""

    subject_field = "code"

    code: Code
    eic: Text | None = None
    # The delivery day from which this version counts. Without it, a first version counts for
    # all time, and a later one for the intervals that start from its time mark on.
    from_: date | None = field(default=None, name="from")


class Participant(Coded, kw_only=True):
    """A party to the markets, and its roles."""

    name: Text
    roles: list[Role]
    guarantee: Money | None = None


class Qualified(Struct):
    """The most of one product that a unit may bid each way."""

    up: Power = Decimal(0)
    down: Power = Decimal(0)


class Unit(Coded, kw_only=True):
    """A dispatchable generator, load or store. Its limits are net injection: consumption is negative."""

    participant: Code
    brp: Code
    kind: UnitKind
    min_mw: Power
    max_mw: Power
    products: list[ReserveProduct]
    ramp_mw_per_min: Decimal
    afrr_band_mw: Power | None = None
    priority: Priority = "other"
    qualified_mw: dict[ReserveProduct, Qualified] | None = None  # for a product not in it: `max_mw` less `min_mw`


class MeteringPoint(Coded, kw_only=True):
    """A meter, its BRP, and the unit that it measures, if any. Naming only another BRP keeps its other ties."""

    brp: Code
    unit: Code | None = None
    # The BRP that answers for the losses of the network to which the point is connected.
    network: Code | None = None
    # With either of these it is an exchange point: its readings are what flows into the network whose losses `brp`
    # answers for, from the network of another such BRP or from a zone abroad.
    from_network: Code | None = None
    from_zone: Code | None = None
    ended: bool = False  # from this version on, it is not read


class ExchangeRate(Registration, kw_only=True):
    """The National Bank's euro rate of a day."""

    subject_field = "day"

    day: date
    ron_per_eur: Decimal


class Rules(Registration, kw_only=True):
    """Parameters that change from a delivery day on. Those left out stay as they were."""

    subject_field = "from_"

    from_: date = field(name="from")
    balancing_gate_minutes: int | None = None
    balancing_opening_days: int | None = None
    balancing_max_pairs: int | None = None
    balancing_price_limit_eur: Price | None = None
    mfrr_activation_minutes: int | None = None
    smallest_share_mw: Power | None = None
    dayahead_minutes: int | None = None
    dayahead_min_eur: Price | None = None
    dayahead_max_eur: Price | None = None
    dayahead_mw_decimals: int | None = None
    threshold_min_eur: Price | None = None
    threshold_max_eur: Price | None = None
    schedule_opening_days: int | None = None
    schedule_day_before_minutes: int | None = None
    schedule_correction_days: int | None = None
    brp_size_limit: Decimal | None = None
    brp_withdrawal_days: int | None = None
    exclusion_notice_days: int | None = None
    trial_price_cap: Price | None = None
    single_price_system_share: Decimal | None = None
    single_price_activation_ratio: Decimal | None = None
    single_price_brp_share: Decimal | None = None
    balance_tolerance_mwh: Energy | None = None
    brp_payment_days: int | None = None
    brp_contest_days: int | None = None
    brp_answer_days: int | None = None
    correction_request_months: int | None = None
    late_interest_per_day: Decimal | None = None
    bsp_withdrawal_months: int | None = None
    confirmation_contest_days: int | None = None
    confirmation_answer_days: int | None = None
    penalty_factor: Decimal | None = None
    bsp_payment_days: int | None = None
    bsp_contest_days: int | None = None
    bsp_answer_days: int | None = None
    strict_ramps: bool | None = None
    paid_energy: PaidEnergy | None = None
    schedule_plan_minutes: int | None = None
    borders: list[Code] | None = None
    binding_readings_share: Decimal | None = None
    balancing_terms: BalancingTerms | None = None
    bid_price_limit_eur: Price | None = None
    frr_gate_minutes: int | None = None
    rr_gate_minutes: int | None = None
    rr_demand_minutes: int | None = None
    rr_clearing_minutes: int | None = None
    mfrr_demand_minutes: int | None = None
    mfrr_congestion_minutes: int | None = None
    mfrr_clearing_minutes: int | None = None
    direct_closing_minutes: int | None = None
    direct_delay_seconds: int | None = None
    afrr_correction_minutes: int | None = None
    reserve_max_intervals: int | None = None
    reserve_max_pairs: int | None = None
    reserve_fine_factor: Decimal | None = None

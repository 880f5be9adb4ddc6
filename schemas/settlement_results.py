"""What a settlement run publishes. Keys that hold the run's number are never overwritten by a later run."""

from datetime import datetime
from typing import ClassVar, Literal, TypeAlias

from msgspec import UNSET, Struct, UnsetType

from schemas.balancing_results import IntervalOutput
from schemas.codes import Direction, ReserveProduct, Traded
from schemas.message import Output
from schemas.quantities import ZERO, Energy, Money, Price, round3
from schemas.reserves import ReserveDirection
from schemas.settlement import Basis, NoteKind
from schemas.settlement_lines import Lack

NoteStatus: TypeAlias = Literal[
    "provisional", "draft", "open", "contested", "to_be_corrected", "accepted", "superseded"
]


class FinalPrice(IntervalOutput, kw_only=True):
    """An interval's final imbalance prices in the last binding run (before one, in the latest), with what made them."""

    topic: ClassVar[str] = "final-prices"
    audience = "public"

    run: int
    basis: Basis
    system_imbalance_mwh: Energy
    method: Literal["single", "dual"]
    deficit_price: Price | None
    surplus_price: Price | None
    balancing_cost: Money  # costs less revenues
    article: str  # of Order 127/2021
    costs: Money
    revenues: Money
    initial_price: Price | None
    up_mean_price: Price
    down_mean_price: Price
    neutrality_component: Price
    brp_surplus_mwh: Energy
    brp_deficit_mwh: Energy
    consumption_mwh: Energy
    trial_mwh: Energy
    balance_gap_mwh: Energy  # by how much the energy balance fails to close
    residual: Money  # the cost that the BRPs' amounts leave uncovered, which is redistributed


class MonthOutput(Output, kw_only=True):
    """A value about one month."""

    at_field = "month"

    month: str


class Amounts(Struct):
    """`net` is receivable less payable, plus redistribution, less penalty."""

    receivable: Money
    payable: Money
    redistribution: Money
    penalty: Money
    net: Money


class Imbalances(Struct):
    """A BRP's imbalances, all positive, by their own sign and the system's."""

    surplus_in_surplus_mwh: Energy
    surplus_in_deficit_mwh: Energy
    deficit_in_surplus_mwh: Energy
    deficit_in_deficit_mwh: Energy
    # While the system's imbalance was exactly 0. They are in no key of the redistribution.
    surplus_in_balance_mwh: Energy = round3(ZERO)
    deficit_in_balance_mwh: Energy = round3(ZERO)


class Share(Struct):
    """A BRP's redistribution is -`extra_cost` × `own_mwh` / `all_mwh`, give or take a ban."""

    extra_cost: Money
    key: Literal["aggravating", "helping", "all_imbalances", "equal"]
    own_mwh: Energy
    all_mwh: Energy


class UnitEnergy(Struct):
    """A unit's month in one product and direction."""

    unit: str
    product: Traded
    direction: Direction
    committed_mwh: Energy
    delivered_mwh: Energy
    amount: Money  # received positive


class ReserveMonth(Struct):
    """A provider's month in one reserve, in MW times hours. `paid` is part of its receivable, `fine` of its penalty."""

    product: ReserveProduct
    direction: ReserveDirection
    contracted_mwh: Energy
    provided_mwh: Energy
    paid: Money
    fine: Money


class PartyMonth(MonthOutput, kw_only=True):
    """A party's month as a BRP or as a provider. Redistribution and penalty are apart from the other two amounts."""

    owner_field = "party"

    kind: NoteKind
    party: str
    name: str
    run: int
    basis: Basis
    receivable: Money
    payable: Money
    redistribution: Money | None  # received positive
    penalty: Money | None
    net: Money
    differences: Amounts | None  # from the last binding run
    missing_readings: int
    imbalances: Imbalances | None
    share: Share | None
    energy: list[UnitEnergy]
    reserves: list[ReserveMonth] | UnsetType = UNSET  # only if it has contracted any


class Statement(PartyMonth, kw_only=True):
    """A party's month in the last binding run; before one, in the latest."""

    topic: ClassVar[str] = "statements"
    key_fields = "month", "kind", "party"


class SettlementNote(PartyMonth, kw_only=True):
    """A party's month in one run. Its figures never change; only its status does."""

    topic: ClassVar[str] = "settlement-notes"
    key_fields = "month", "run", "kind", "party"

    status: NoteStatus
    issued_at: datetime
    contest_until: datetime | None


class Remainders(Struct, omit_defaults=True):
    """Where the money goes that the notes do not pass on. With all notes' nets, these add up to 0."""

    exchanges: Money  # owed to other systems, net
    congestion: Money  # negative: what the TSO pays for redispatch, and for replacements above the marginal price
    undelivered: Money  # what the BRPs are charged for committed energy, less what the providers get for it
    penalties: Money  # with the fines for reserves
    reserves: Money | None = None  # negative: what the TSO pays for contracted reserves, if there are any


class MonthTotals(Struct):
    """The TSO's month: `extra_cost` is balancing cost plus BRPs' imbalance receivables less their payables."""

    costs: Money
    revenues: Money
    balancing_cost: Money
    brp_receivable: Money  # for imbalances; trial energy is in the costs
    brp_payable: Money
    extra_cost: Money
    redistributed: Money  # to the BRPs, received positive
    floor_and_cap_cost: Money  # the residuals of the intervals whose single price was floored or capped
    remainders: Remainders | None = None  # null for a run of release 0.1.0


class RegularisationNote(MonthOutput, kw_only=True):
    """A run's public figures."""

    topic: ClassVar[str] = "regularisation-notes"
    audience = "public"
    key_fields = "month", "run"

    run: int
    basis: Basis
    issued_at: datetime
    totals: MonthTotals
    unclosed_intervals: int  # those whose energy balance is off by more than the tolerance
    prices: list[FinalPrice]
    draft: bool = False


class Missing(Struct):
    """Something that a run lacked, in each interval from `start` up to `end`."""

    lack: Lack
    subject: str
    start: datetime
    end: datetime


class RunOutcome(Struct, kw_only=True):
    issued_at: datetime
    # Equal for two runs that found the same readings, positions, transactions and prices.
    inputs_digest: str
    readings: int
    intervals: int
    dual_intervals: int
    unclosed_intervals: int
    totals: MonthTotals
    bsp_receivable: Money
    bsp_payable: Money
    penalties: Money
    changed_prices: int | None  # from the run before
    changed_notes: int | None
    missing_counts: dict[Lack, int]  # in subject-intervals
    missing: list[Missing]
    missing_is_whole: bool  # if not, the rest is in the lines of the table `missing`


class RunReport(MonthOutput, kw_only=True):
    """A run's progress, and then its outcome."""

    topic: ClassVar[str] = "settlement-runs"
    audience = "operator"
    key_fields = "month", "run"

    run: int
    id: str
    basis: Basis
    inputs_up_to: datetime
    register_version: int
    provisional: bool  # the month had not ended, so nothing is invoiced
    days: int
    days_done: int
    outcome: RunOutcome | None
    draft: bool = False  # nothing is invoiced until it is released
    draft_reason: str | None = None
    released_at: datetime | None = None

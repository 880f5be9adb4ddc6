"""Balance responsible parties' schedules, and how they matched."""

from datetime import datetime
from typing import ClassVar, Literal

from msgspec import Struct

from schemas.balancing import Series
from schemas.codes import Code, Id
from schemas.message import Internal
from schemas.metering import ParticipantInterval
from schemas.quantities import Power

# The day-ahead market's own BRP: the counterparty under which its trades stand in a schedule.
EXCHANGE_BRP = "PRE-PZU"


class BrpSeries(Series, kw_only=True):
    """A BRP's values for each interval from `start`. A list that ends early says nothing of the intervals after it."""

    topic: ClassVar[str] = "notifications"
    party_field = "brp"

    brp: Code
    trades: dict[Code, list[Power]] = {}  # by the other BRP, a sale positive
    production_mw: list[Power] | None = None
    consumption_mw: list[Power] | None = None  # of either sign


class Schedule(BrpSeries, kw_only=True):
    """A BRP's plan for each interval from `start`. It replaces the BRP's earlier one for those intervals."""

    cross_border: dict[Code, list[Power]] = {}  # by neighbouring zone, an export positive


class ScheduleCorrection(BrpSeries, kw_only=True):
    """Changes a closed schedule: a trade, once both sides send the same, or after an outage the plan."""

    ground: Literal["balancing_transfer", "aggregator_transfer", "outage", "upheld_request"]
    contest: Id | None = None  # with `upheld_request`, the id of the contest or correction request


class UpheldCorrection(Internal, kw_only=True):
    """A correction of one interval's trades, once the month's book has found its contest upheld."""

    as_of: datetime
    correction: ScheduleCorrection


class BorderConfirmation(Series, kw_only=True):
    """The flows that the TSO has agreed with a neighbour. They bind the BRPs, and replace any earlier ones."""

    topic: ClassVar[str] = "notifications"

    zone: Code
    flows: dict[Code, list[Power]]  # by BRP, an export positive
    intervals: int = 1  # how many it covers at the least, so that it can say that nothing flows


class DeclaredLimits(Internal, kw_only=True):
    """A unit's availability in one interval."""

    unit: str
    min_mw: Power
    max_mw: Power


class MatchedTrade(Struct, gc=False):
    """All three figures are as the schedule's owner sees them, a sale positive. A silent side is null."""

    counterparty: str
    stated_mw: Power | None
    counterparty_mw: Power | None
    matched_mw: Power


class BorderFlow(Struct, gc=False):
    """An export is positive."""

    zone: str
    stated_mw: Power
    matched_mw: Power


class ScheduleWarning(Struct, gc=False):
    kind: Literal[
        "mismatch",
        "correction_unmatched",
        "correction_unfounded",
        "exceeds_rights",
        "bound_flow",
        "unconfirmed_border",
        "exceeds_availability",
        "unbalanced",
    ]
    subject: str | None  # the counterparty or the zone
    detail: str


class MatchedSchedule(ParticipantInterval, kw_only=True):
    """A BRP's schedule as it will be settled, and what is wrong with it."""

    topic: ClassVar[str] = "schedules"

    # `late`: first sent after 16:30 on the day before. `default`: none was sent, so it is all zeros.
    submission: Literal["in_time", "late", "default"]
    trades: list[MatchedTrade]
    cross_border: list[BorderFlow]
    production_mw: Power | None
    consumption_mw: Power | None  # negative
    net_sale_mw: Power  # matched trades and exports together
    warnings: list[ScheduleWarning]

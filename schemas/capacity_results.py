"""What the daily capacity auctions publish. Prices and money are in EUR, and days run on CET."""

from datetime import date, datetime
from typing import ClassVar, Literal

from schemas.calendar import CET
from schemas.capacity import Border, Cause
from schemas.message import Output
from schemas.quantities import Money, Power, Price


class BorderHour(Output, kw_only=True):
    """A value for one hour of one direction of a border."""

    day_zone = CET
    key_fields: ClassVar[tuple[str, ...]] = "zones", "start"
    at_field = "start"

    from_zone: str
    to_zone: str
    start: datetime

    @property
    def zones(self) -> str:
        return f"{self.from_zone}-{self.to_zone}"


class CapacityOffered(BorderHour, kw_only=True):
    """The capacity on offer before the auction, and what it was worked out from."""

    topic: ClassVar[str] = "capacity-offered"
    audience = "public"

    offered_mw: Power
    ntc_mw: Power | None
    long_term_mw: Power
    netting_mw: Power  # long-term nominations in the other direction
    source: Literal["offer", "ntc"]
    bids_open: datetime
    bids_close: datetime


class CapacityResult(BorderHour, kw_only=True):
    """The result of one hour's auction."""

    topic: ClassVar[str] = "capacity-results"
    audience = "public"

    status: Literal["final", "cancelled"]
    offered_mw: Power
    requested_mw: Power
    awarded_mw: Power
    price: Price | None  # null if cancelled
    participants: int  # how many bid for this hour
    winners: list[str]
    contest_until: datetime | None
    reason: str | None  # why it was cancelled


class CapacityRight(BorderHour, kw_only=True):
    """A winner's right in one hour."""

    topic: ClassVar[str] = "capacity-rights"
    key_fields = "zones", "start", "participant"
    owner_field = "participant"

    participant: str
    mw: Power  # awarded, less curtailed
    awarded_mw: Power
    curtailed_mw: Power
    # From the cut-off, `mw` is the sum of these two.
    used_mw: Power | None
    lost_mw: Power | None
    price: Price | None
    amount_eur: Money
    compensation_eur: Money


class CapacitySchedule(BorderHour, kw_only=True):
    """What the two sides nominated for one exchange in one hour, and what stands of it."""

    topic: ClassVar[str] = "capacity-nominations"
    key_fields = "zones", "start", "participant", "counterparty", "holder"
    owner_field = "participant"

    participant: str  # the Romanian party
    counterparty: str
    holder: str
    nominated_mw: Power | None
    neighbour_mw: Power | None
    mw: Power  # matched, within the rights, and after any curtailment
    curtailed_mw: Power  # since the cut-off
    # The first two until the cut-off, the others from then on.
    status: Literal["matched", "mismatched", "accepted", "partially_accepted", "rejected"]


class CapacityLongTermSchedule(BorderHour, kw_only=True):
    """A schedule on yearly and monthly rights, and what curtailments left of it."""

    topic: ClassVar[str] = "capacity-long-term"
    key_fields = "zones", "start", "participant", "holder"
    owner_field = "participant"

    participant: str  # the Romanian party
    holder: str
    nominated_mw: Power
    mw: Power


class CapacityCurtailed(BorderHour, kw_only=True):
    """The reason for a curtailment, and its effect in one hour on daily and long-term use together."""

    topic: ClassVar[str] = "capacity-curtailments"
    audience = "public"
    key_fields = "zones", "start", "id"

    id: str
    time_mark: datetime
    cause: Cause
    reason: str
    applied_to: Literal["rights", "schedules"]
    limit_mw: Power
    before_mw: Power
    after_mw: Power


class CapacityContested(Output, kw_only=True):
    """A contest, and its answer once given."""

    topic: ClassVar[str] = "capacity-contests"
    day_zone = CET
    at_field = "day"
    owner_field = "participant"

    id: str
    participant: str
    from_zone: str
    to_zone: str
    day: date
    time_mark: datetime
    contact: str
    reason: str
    evidence: str
    status: Literal["open", "upheld", "dismissed"]
    answer: str | None

    @property
    def key(self) -> str:
        return f"{self.from_zone}-{self.to_zone}/{self.day}/{self.participant}/{self.id}"


class CapacityEligibility(Output, kw_only=True):
    """Who may bid on a border."""

    topic: ClassVar[str] = "capacity-participants"
    audience = "public"
    day_zone = CET
    key_fields = ("border",)
    at_field = "since"

    border: Border
    since: datetime
    participants: list[str]

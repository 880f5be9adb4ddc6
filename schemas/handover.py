"""How trades and rights reach an interval's accounts. A later message of the same kind replaces the earlier."""

from datetime import datetime

from schemas.message import Internal
from schemas.quantities import Power


class ExchangeTrades(Internal, kw_only=True):
    """The day-ahead market's final trades in the Romanian zone. They sum to the coupled exports."""

    as_of: datetime
    sold_mw: dict[str, Power]  # net, by day-ahead participant; a purchase is negative
    coupled_export_mw: dict[str, Power]  # by neighbouring zone: what the shipping agent carries


class BorderRights(Internal, kw_only=True):
    """The daily, long-term and shadow rights on one direction of a border, after any curtailment."""

    as_of: datetime
    from_zone: str
    to_zone: str
    rights_mw: dict[str, Power]  # by holder
    # By the party on the Romanian side, long-term nominations included. Null until the cut-off.
    nominated_mw: dict[str, Power] | None
    # The part of that which needs no nomination, and so binds nobody: shadow rights.
    optional_mw: dict[str, Power] = {}


class CoupledBorders(Internal, kw_only=True):
    """The zones whose capacity with Romania the day-ahead market has taken for the day."""

    as_of: datetime
    zones: list[str]


class ShadowAllocation(Internal, kw_only=True):
    """A shadow auction's rights in one period, for the book of a border that also has daily auctions."""

    from_zone: str
    intervals: list[datetime]
    rights_mw: dict[str, Power]  # by holder

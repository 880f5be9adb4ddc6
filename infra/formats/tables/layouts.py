"""The kinds of table, each made of one message type's fields."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from msgspec import inspect

from infra.formats.tables.columns import Column, Measure, parse_title
from schemas.balancing import Availability, Exchange, Notification, Offer
from schemas.calendar import CET, ROMANIA
from schemas.capacity import CapacityBid
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.message import Input
from schemas.metering import MeterReading
from schemas.reference import PublishedPrices
from schemas.register import ExchangeRate, MeteringPoint, Participant, Unit

PARTY_FIELDS = ("participant", "brp", "network", "from_network")
TIME_COLUMNS = ("start", "day", "interval", "hour")
# Left unread, such a column would change what a row means.
DECISIVE = {"type", "price", "quantity", "direction", "side", "currency", "kind", "min", "max", "products", "roles"}
DECISIVE |= {"ramp", "min ratio", "parent", "replaces", "time zone", "order length"}

_FROM_THE_TIME = ("start", "interval", "intervals", "day", "minutes", "pairs", "bids")


class Field(NamedTuple):
    name: str  # in the message
    column: str
    kind: inspect.Type
    required: bool
    measure: Measure | None


@dataclass(frozen=True, eq=False)
class Layout:
    message: type[Input]
    title: str
    # The fields with a value for each interval. A table of the register has none.
    values: tuple[str, ...] = ()
    periods: Literal["balancing", "dayahead", "hours", "own"] = "balancing"
    # Columns that stand in for a field's own.
    stand_ins: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def clock(self) -> ZoneInfo:
        return ROMANIA if self.periods == "balancing" else CET

    @property
    def has_pairs(self) -> bool:
        return self.values == ("price", "mw")

    @property
    def is_balancing_series(self) -> bool:
        return self.periods == "balancing" and not self.has_pairs

    @cached_property
    def fields(self) -> list[Field]:
        described = inspect.type_info(self.message)
        assert isinstance(described, inspect.StructType)
        own = [(f.encode_name, f.type, f.required) for f in described.fields]
        own += [(name, inspect.DecimalType(), True) for name in self.values if self.has_pairs]
        found = []
        for name, kind, required in own:
            if (self.values and name in _FROM_THE_TIME) or (name == "id" and self.message is MeterReading):
                continue
            title = parse_title(0, name)
            # Ids are derived where a table has none, but a block's rows are told from the next block's by theirs.
            needed = self.message is DayaheadBlock if name == "id" else required and name != "currency"
            found.append(Field(name, title.name or name, kind, needed, title.measure))
        return found

    def column(self, name: str, columns: Mapping[str, Column]) -> Column | None:
        return next((columns[n] for n in (name, *self.stand_ins.get(name, ())) if n in columns), None)

    def used(self, columns: Mapping[str, Column]) -> set[str]:
        names = [field.column for field in self.fields]
        if self.values:
            names += [*TIME_COLUMNS, "end", "minutes", "measure", "intervals"]
        if self.message is Offer:
            names.append("currency")
        return {column.name for name in names if (column := self.column(name, columns)) and column.name}

    def missing(self, columns: Mapping[str, Column]) -> list[str]:
        names = [field.name for field in self.fields if field.required and not self.column(field.column, columns)]
        if self.values and not any(self.column(name, columns) for name in TIME_COLUMNS):
            names.append("start (or day and interval)")
        if self.message is Exchange and not any(f.column in columns for f in self.fields if f.name in self.values):
            names.append("unintended_mwh")
        return names


_START = {"start": ("from",)}
_ORDER = _START | {"side": ("direction", "type")}

# In the order in which their messages are sent: what the register must know first comes first.
LAYOUTS = (
    Layout(Participant, "participants", stand_ins={"code": ("participant",)}),
    Layout(Unit, "units", stand_ins={"code": ("unit",), "kind": ("type",)}),
    Layout(MeteringPoint, "metering points", stand_ins={"code": ("point",)}),
    Layout(ExchangeRate, "exchange rates"),
    Layout(Availability, "availability", ("min_mw", "max_mw"), stand_ins=_START),
    Layout(Notification, "notifications", ("mw",), stand_ins=_START),
    Layout(Offer, "offers", ("price", "mw"), stand_ins=_START | {"direction": ("type",)}),
    Layout(Exchange, "exchanges", ("unintended_mwh", "netting_mwh", "frequency_mwh", "tso_mwh", "cost")),
    Layout(MeterReading, "meter readings", ("mwh",), stand_ins=_START),
    Layout(DayaheadBlock, "day-ahead blocks", ("mw",), "dayahead", _ORDER),
    Layout(DayaheadOrder, "day-ahead orders", ("price", "mw"), "dayahead", _ORDER | {"minutes": ("order length",)}),
    Layout(CapacityBid, "capacity bids", ("price", "mw"), "hours"),
    Layout(PublishedPrices, "published day-ahead prices", ("clearing_price", "traded_mw"), "own"),
)
BY_TYPE = {layout.message.type_name(): layout for layout in LAYOUTS}


def likeliest(columns: Mapping[str, Column]) -> Layout:
    """The layout that explains most of the columns and lacks fewest. Of equal ones, the later."""

    def fit(layout: Layout) -> tuple[int, int]:
        missing = len(layout.missing(columns))
        return len(layout.used(columns)) - missing, -missing

    return max(reversed(LAYOUTS), key=fit)

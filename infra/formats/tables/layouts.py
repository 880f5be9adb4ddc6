"""The kinds of table, each made of one message type's fields."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple, get_args
from zoneinfo import ZoneInfo

from msgspec import Struct, inspect

from infra.formats.tables.columns import Column, Measure, parse_title
from schemas.balancing import Availability, Exchange, Notification, Offer, Pair
from schemas.bids import Bid, Demand, EnergyBids
from schemas.calendar import CET, ROMANIA
from schemas.capacity import CapacityBid
from schemas.codes import DIRECTIONS, ReserveProduct
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.message import Input
from schemas.metering import MeterReading
from schemas.reference import PublishedPrices
from schemas.register import ExchangeRate, MeteringPoint, Participant, Unit
from schemas.reserves import ReserveBid, ReservePair, ReserveTender

PARTY_FIELDS = ("participant", "brp", "network", "from_network")
TIME_COLUMNS = ("start", "day", "interval", "hour")
# Left unread, such a column would change what a row means.
DECISIVE = {"type", "price", "quantity", "direction", "side", "currency", "kind", "min", "max", "products", "roles"}
DECISIVE |= {"ramp", "min ratio", "parent", "replaces", "time zone", "order length"}
DECISIVE |= {"tender", "closes", "price limit"}
DECISIVE |= {"exclusive group", "multipart", "conditions", "direct", "divisible", "indivisible"}

_FROM_THE_TIME = ("start", "interval", "intervals", "day", "minutes", "pairs", "bids")
_OF_DOCUMENTS = ("part", "withdrawn")


class Field(NamedTuple):
    name: str  # in the message
    column: str
    kind: inspect.Type
    required: bool
    measure: Measure | None

    @property
    def is_amount(self) -> bool:
        """Whether it is a number, or holds one for each interval."""
        kind = bare(self.kind)
        if isinstance(kind, inspect.ListType | inspect.DictType):
            kind = bare(kind.item_type if isinstance(kind, inspect.ListType) else kind.value_type)
        return isinstance(kind, inspect.DecimalType)


def bare(kind: inspect.Type) -> inspect.Type:
    """A field's type without its annotations, and without None."""
    if isinstance(kind, inspect.Metadata):
        return bare(kind.type)
    if isinstance(kind, inspect.UnionType):
        return bare(next(member for member in kind.types if not isinstance(member, inspect.NoneType)))
    return kind


def _described(struct: type[Struct]) -> list[tuple[str, inspect.Type, bool]]:
    described = inspect.type_info(struct)
    assert isinstance(described, inspect.StructType)
    return [(f.encode_name, f.type, f.required) for f in described.fields]


@dataclass(frozen=True, eq=False)
class Layout:
    message: type[Input]
    title: str
    # The fields with a value for each interval. A table of the register has none.
    values: tuple[str, ...] = ()
    periods: Literal["balancing", "dayahead", "hours", "own"] = "balancing"
    # Columns that stand in for a field's own.
    stand_ins: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    item: type[Struct] | None = None  # what each row is, where the message lists them as `bids`
    # Columns that are no field of the message, with their types. A name with dots is a place inside a field.
    extra: Mapping[str, object] = field(default_factory=dict)

    @property
    def clock(self) -> ZoneInfo:
        return ROMANIA if self.periods == "balancing" else CET

    @property
    def has_pairs(self) -> bool:
        """Whether an interval has several rows, each with a price and a quantity."""
        return self.values[:2] == ("price", "mw")

    @property
    def is_balancing_series(self) -> bool:
        return self.periods == "balancing" and not self.has_pairs

    @property
    def is_named(self) -> bool:
        """Whether other rows or messages refer to it by its id."""
        return self.message in (DayaheadBlock, ReserveTender)

    @cached_property
    def fields(self) -> list[Field]:
        own = _described(self.message)
        if self.has_pairs:
            own += _described(self.item or Pair)
        own += [(name, inspect.type_info(kind), False) for name, kind in self.extra.items()]
        found = []
        for name, kind, required in own:
            if (self.values and name in _FROM_THE_TIME + _OF_DOCUMENTS) or (
                name == "id" and self.message is MeterReading
            ):
                continue
            title = parse_title(0, name)
            # Where a table has no ids, or its bids no codes, they are derived.
            derived = name == "currency" or (name == "id" and not self.is_named) or (name == "code" and self.item)
            needed = required and not derived
            found.append(Field(name, title.name or name, kind, needed, title.measure))
        return found

    def column(self, name: str, columns: Mapping[str, Column]) -> Column | None:
        if name == "id" and "id" in self.stand_ins.get("code", ()) and "code" not in columns:
            return None
        return next((columns[n] for n in (name, *self.stand_ins.get(name, ())) if n in columns), None)

    def used(self, columns: Mapping[str, Column]) -> set[str]:
        names = [field.column for field in self.fields]
        if self.values:
            names += [*TIME_COLUMNS, "end", "minutes", "measure", "intervals"]
        if self.message in (Offer, EnergyBids, Demand, ReserveBid):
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
_QUALIFIED = {f"qualified_mw.{product}.{way}": Decimal for product in get_args(ReserveProduct) for way in DIRECTIONS}
_BID = ("price", "mw", "code", "direction", "min_mw", "direct", "exclusive", "multipart", "link", "conditions")
_ORDER = _START | {"side": ("direction", "type")}

# In the order in which their messages are sent: what the register must know first comes first.
LAYOUTS = (
    Layout(Participant, "participants", stand_ins={"code": ("participant",)}),
    Layout(Unit, "units", stand_ins={"code": ("unit",), "kind": ("type",)}, extra=_QUALIFIED),
    Layout(MeteringPoint, "metering points", stand_ins={"code": ("point",)}),
    Layout(ExchangeRate, "exchange rates"),
    Layout(Availability, "availability", ("min_mw", "max_mw"), stand_ins=_START),
    Layout(Notification, "notifications", ("mw",), stand_ins=_START),
    Layout(Offer, "offers", ("price", "mw"), stand_ins=_START | {"direction": ("type",)}),
    Layout(ReserveTender, "reserve tenders", ("mw",), stand_ins=_START | {"id": ("tender",)}),
    Layout(ReserveBid, "reserve bids", ("price", "mw", "indivisible"), stand_ins=_START, item=ReservePair),
    Layout(
        EnergyBids,
        "energy bids",
        (*_BID, "indivisible"),
        stand_ins=_START | {"direction": ("type",), "code": ("id",)},
        item=Bid,
        extra={"indivisible": bool},
    ),
    Layout(Demand, "demands", ("mw", "overshoot", "price_limit"), stand_ins=_START),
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

"""Lays out an output topic's values as tables, with the unit of every number in its header."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

from msgspec import NODEFAULT, inspect

from infra.formats.out.tables import Cell, Table, as_csv, as_xlsx
from schemas.calendar import interval_number, parse_stamp
from schemas.settlement_lines import LINE_TYPES, DayLines, published_as
from schemas.topics import OUTPUTS

_IN_EUROS = ("capacity", "dayahead-curves")
_PLAIN = {"ratio", "share", "factor"}
Value: TypeAlias = Mapping[str, Any]  # an output as JSON gives it


def unit_of(topic: str, path: Sequence[str], declared: str | None = None) -> str:
    """The unit that a field's type declares, or else its name. Money is lei unless the name or the market says EUR."""
    words = path[-1].split("_")
    if words[-1] in _PLAIN:
        return "ratio"
    unit = declared or _named(words) or _named([word for name in path for word in name.split("_")]) or "lei"
    in_euros = "eur" in words or (topic.startswith(_IN_EUROS) and not {"lei", "ron"} & set(words))
    return unit.replace("lei", "EUR") if in_euros and unit != "lei/EUR" else unit


def _named(words: list[str]) -> str | None:
    if words[-2:] == ["per", "eur"]:
        return "lei/EUR"
    if "price" in words or "prices" in words or words[-2:] == ["per", "mwh"]:
        return "lei/MWh"
    units = {"mwh": "MWh", "mw": "MW", "percent": "%", "seconds": "s", "minutes": "min"}
    return next((unit for word, unit in units.items() if word in words), None)


class _Column(NamedTuple):
    path: tuple[str, ...]
    unit: str | None  # None for what is no number
    items: "tuple[_Column, ...]" = ()  # for a list or a mapping, the columns of one item
    optional: bool = False  # whether a value leaves the field out where it has none

    @property
    def title(self) -> str:
        return ".".join(self.path) + (f" [{self.units}]" if self.units else "")

    @property
    def units(self) -> str:
        return self.unit or ", ".join(f"{item.path[-1]}: {item.units}" for item in self.items if item.units)


def topic_csv(topic: str, values: Sequence[Value], *, romanian: bool = False) -> bytes:
    """A row for each value, its lists as JSON. A value whose numbers are all in one list gets a row for each item."""
    columns = _in_use(_columns(topic), partial(_unpacked, topic, values))
    if not any(column.unit for column in columns) and len(lists := [c for c in columns if c.items]) == 1:
        return as_csv(_item_table(topic, columns, lists[0], values, keep_empty=True), romanian=romanian)
    return as_csv(_value_table(topic, columns, values), romanian=romanian)


def topic_xlsx(topic: str, values: Sequence[Value]) -> bytes:
    """A sheet with a row for each value, and a sheet for each of the values' lists."""
    columns = _in_use(_columns(topic), partial(_unpacked, topic, values))
    items = [_item_table(topic, columns, column, values, keep_empty=False) for column in columns if column.items]
    return as_xlsx([_value_table(topic, [column for column in columns if not column.items], values), *items])


def _in_use(columns: Sequence[_Column], values: Callable[[], Iterable[Value]]) -> list[_Column]:
    """A field that values may leave out has a column only if one has it, so earlier tables keep their layout."""
    return [
        column._replace(items=tuple(_in_use(column.items, partial(_items, column.path, values))))
        for column in columns
        if not column.optional or any(_held(value, column.path) is not None for value in values())
    ]


def _items(path: tuple[str, ...], values: Callable[[], Iterable[Value]]) -> Iterator[Value]:
    for held in (_held(value, path) or () for value in values()):
        yield from ({path[-1]: item} for item in (held.values() if isinstance(held, dict) else held))


def _unpacked(topic: str, values: Sequence[Value]) -> Iterator[Value]:
    """Settlement's lines are published a day at a time, as arrays. Each becomes a value of its own."""
    if not issubclass(OUTPUTS[topic], DayLines):
        yield from values
        return
    known = {column.path[0] for column in _columns(topic)}
    for value in values:
        for row in value["rows"]:
            line = dict(zip(value["columns"], row, strict=True))
            # Runs are kept for ever, so one may have columns that this release does not write.
            yield {**value, **line, "other": {name: line[name] for name in line if name not in known} or None}


def _value_table(topic: str, columns: Sequence[_Column], values: Sequence[Value]) -> Table:
    rows = (_cells(columns, value) + _local_time(topic, value) for value in _unpacked(topic, values))
    return Table(topic, [column.title for column in columns] + _local_titles(topic), rows)


def _item_table(
    topic: str, columns: Sequence[_Column], listed: _Column, values: Sequence[Value], *, keep_empty: bool
) -> Table:
    # The value's own numbers are left out: repeated on each row, they would be summed more than once.
    labels = [column for column in columns if column.unit is None and not column.items]

    def rows() -> Iterator[list[Cell]]:
        for value in values:
            before, after = _cells(labels, value), _local_time(topic, value)
            held = _held(value, listed.path) or ()
            for key, item in (held.items() if isinstance(held, dict) else enumerate(held, 1)) or ():
                yield before + _cells(listed.items, {"key": key, listed.path[-1]: item}) + after
            if keep_empty and not held:
                yield before + _cells(listed.items, {}) + after

    titles = [f"{listed.path[-1]}.key", *(column.title for column in listed.items[1:])]
    return Table(".".join(listed.path), [column.title for column in labels] + titles + _local_titles(topic), rows())


def _held(value: Any, path: tuple[str, ...]) -> Any:
    for name in path:
        if isinstance(value, list):
            value = {str(place): member for place, member in enumerate(value, 1)}
        value = value.get(name) if isinstance(value, Mapping) else None
    return value


def _cells(columns: Sequence[_Column], value: Value) -> list[Cell]:
    cells: list[Cell] = []
    for column in columns:
        held = _held(value, column.path)
        if isinstance(held, list | dict):
            plain = isinstance(held, list) and not column.items
            cells.append(" ".join(map(str, held)) if plain else json.dumps(held, ensure_ascii=False, default=str))
        else:
            cells.append(Decimal(held) if column.unit is not None and held is not None else held)
    return cells


@cache
def _time_field(topic: str) -> str | None:
    names = {column.path for column in _columns(topic)}
    return next((name for name in ("interval", "start") if (name,) in names), None)


def _local_titles(topic: str) -> list[str]:
    return {"interval": ["local_time", "interval_number"], "start": ["local_time"], None: []}[_time_field(topic)]


def _local_time(topic: str, value: Value) -> list[Cell]:
    """The market's own clock, with the offset that tells the repeated hour's two halves apart."""
    count = len(_local_titles(topic))
    if not (written := value.get(_time_field(topic) or "")):
        return [None] * count
    moment, zone = parse_stamp(written), OUTPUTS[topic].day_zone
    cells: list[Cell] = [moment.astimezone(zone).isoformat(" ", "minutes"), interval_number(moment, zone)]
    return cells[:count]


@cache
def _columns(topic: str) -> tuple[_Column, ...]:
    columns = tuple(_flatten(topic, (), inspect.type_info(OUTPUTS[topic])))
    if not issubclass(OUTPUTS[topic], DayLines):
        return columns
    kinds = [kind for table, kind in LINE_TYPES.items() if published_as(table) is OUTPUTS[topic]]
    of_lines = dict.fromkeys(column for kind in kinds for column in _flatten(topic, (), inspect.type_info(kind)))
    *labels, revision = (column for column in columns if column.path not in (("columns",), ("rows",)))
    return *labels, *of_lines, _Column(("other",), None), revision


def _flatten(topic: str, path: tuple[str, ...], kind: inspect.Type, declared: str | None = None) -> Iterator[_Column]:
    match kind:
        case inspect.Metadata():
            yield from _flatten(topic, path, kind.type, (kind.extra or {}).get("unit", declared))
        case inspect.UnionType() if len(kinds := [k for k in kind.types if not isinstance(k, inspect.NoneType)]) == 1:
            yield from _flatten(topic, path, kinds[0], declared)
        case inspect.StructType():
            # The revision is every output's first field, and the least interesting.
            for field in sorted(kind.fields, key=lambda field: field.name == "revision"):
                # msgspec describes a field that defaults to UNSET as one that is not required and has no default.
                unset = field.default is field.default_factory is NODEFAULT
                optional = not field.required and (unset or kind.cls.__struct_config__.omit_defaults)
                for column in _flatten(topic, (*path, field.encode_name), field.type):
                    yield column._replace(optional=True) if optional else column
        case inspect.TupleType():
            for place, member in enumerate(kind.item_types, 1):
                yield from _flatten(topic, (*path, str(place)), member)
        case inspect.DecimalType():
            yield _Column(path, unit_of(topic, path, declared))
        case inspect.ListType() | inspect.DictType():
            inner = kind.item_type if isinstance(kind, inspect.ListType) else kind.value_type
            items = tuple(_flatten(topic, path[-1:], inner))
            words = isinstance(kind, inspect.ListType) and items == (_Column(path[-1:], None),)
            yield _Column(path, None, () if words else (_Column(("key",), None), *items))
        case _:
            yield _Column(path, None)

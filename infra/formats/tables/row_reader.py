"""Reads the rows of one table as one layout."""

from collections.abc import Callable
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from infra.formats.context import Context
from infra.formats.problems import Unreadable, quoted
from infra.formats.tables.amounts import Amounts, Numbers
from infra.formats.tables.cells import Spellings, word_reader
from infra.formats.tables.columns import CLOCKS, CURRENCIES, MEASURES, Column, Measure, words
from infra.formats.tables.dates import Dates
from infra.formats.tables.habits import Habit
from infra.formats.tables.header import Header
from infra.formats.tables.layouts import DECISIVE, TIME_COLUMNS, Field, Layout
from infra.formats.tables.slots import BadTime, Slot, Slots, whole_count
from infra.formats.tables.sources.sheets import InEuros
from infra.formats.text import fold
from schemas.capacity import CapacityBid

_BEFORE_CLOCK = ("time", "times", "zone", "timezone", "in", "ora", "ore", "orele", "orar")
_STARTS = {"start", "from", "inceput", "la"}


class Style(NamedTuple):
    """What is learnt about a file as it is read, and kept when it is read again."""

    numbers: Numbers
    dates: Dates
    quarterly: Habit[bool]
    spellings: Spellings


class Reading(NamedTuple):
    """One row."""

    fields: dict[str, Any]
    slot: Slot | None
    period: int  # the minutes that each value is for
    periods: int
    values: list[Any]


class RowReader:
    """Reports each problem by the title of its column, and reads on."""

    def __init__(
        self, layout: Layout, header: Header, style: Style, context: Context, report: Callable[[str, Unreadable], None]
    ) -> None:
        self.layout = layout
        self._context = context
        self._report = report
        self._columns = columns = header.columns
        self._words: list[tuple[Field, Column, Callable[[str], Any]]] = []
        self._amounts: list[Amounts] = []
        above = _clock_above(header)
        for field in layout.fields:
            if (column := layout.column(field.column, columns)) is None or field.name == "currency":
                continue
            if field.is_amount:
                positive = field.name == "mw" and layout.has_pairs
                self._amounts.append(Amounts(field, column, style.numbers, header.above, positive=positive))
            else:
                clock = column.clock or above or layout.clock
                read = word_reader(field, layout.message.type_name(), style.spellings, style.dates, clock)
                self._words.append((field, column, lru_cache(4096)(read)))
        used = layout.used(columns)
        self.unread = [column for name, column in columns.items() if name in DECISIVE and name not in used]
        # A column of meter readings that is called `unit` may hold kWh.
        self._measure = columns.get("measure") or (None if "unit" in used else columns.get("unit"))
        self._takes_currency = any(field.name == "currency" for field in layout.fields)
        self._home_currency = "EUR" if layout.message is CapacityBid else "RON"
        names = (*TIME_COLUMNS, "end", "minutes") if layout.values else ()
        self._times = {name: column for name in names if (column := layout.column(name, columns))}
        self._slots = Slots(
            layout, context, style.dates, style.quarterly, self._day(header, style), self._clocks(header)
        )
        self._slot = lru_cache(8192)(lambda *cells: self._slots.read(dict(zip(self._times, cells, strict=True))))

    @property
    def names_starts(self) -> bool:
        """Whether the titles say that a row's time is its start, as `timestamp` does not."""
        return any(_STARTS.intersection(words(column.title)) for column in self._times.values())

    def check_titles(self) -> list[tuple[str, Unreadable]]:
        found = [
            (column.title, Unreadable("give the offset in each time, or name UTC, CET or EET in the title"))
            for column in (*self._times.values(), *(column for _, column, _ in self._words))
            if column.clock and column.strange
        ]
        for amounts in self._amounts:
            try:
                has_measure, has_currency = self._measure is not None, "currency" in self._columns
                amounts.check_title(timed=bool(self._times), has_currency=has_currency, has_measure=has_measure)
                if amounts.is_money and amounts.column.currency:
                    self._check_currency(amounts.column.currency)
            except Unreadable as error:
                found.append((amounts.column.title, error))
        return found

    def read(self, cells: list[str]) -> Reading | None:
        """None if the row has a problem."""
        fields: dict[str, Any] = {}
        values: dict[str, Any] = {}
        errors: list[tuple[str, Unreadable]] = []
        for field, column, read in self._words:
            try:
                if (text := cells[column.at]) or (field.required and _needed(field)):
                    (values if field.name in self.layout.values else fields)[field.name] = read(text)
            except Unreadable as error:
                errors.append((column.title, error))
        slot, period, periods = self._when(cells, errors) if self._times else (None, 60, 1)
        if slot and self._is_one_longer_order(slot, period, cells):
            fields["minutes"], period, periods = slot.minutes, slot.minutes, periods * period // slot.minutes
        measure = self._row_measure(cells, errors) if self._measure else None
        for amounts in self._amounts:
            try:
                if (text := cells[amounts.column.at]) or (amounts.field.required and _needed(amounts.field)):
                    value = amounts.read(text, slot.minutes if slot else period, period, measure)
                    (values if amounts.field.name in self.layout.values else fields)[amounts.field.name] = f"{value:f}"
                    if amounts.is_money:
                        self._set_currency(fields, amounts.column, cells)
            except Unreadable as error:
                errors.append((amounts.column.title, error))
        for title, problem in errors:
            self._report(title, problem)
        return None if errors else Reading(fields, slot, period, periods, [values.get(n) for n in self.layout.values])

    def _day(self, header: Header, style: Style) -> date | None:
        if self._context.options.day or not header.delivery_day or "day" in header.columns or not self._times:
            return self._context.options.day
        # OPCOM writes the month first in its English export, and the day first in its Romanian one.
        if "mcp and traded volume" in header.above:
            return Dates(None).day(header.delivery_day, "month")
        if "pip si volum" in header.above:
            return Dates(None).day(header.delivery_day, "day")
        return style.dates.day(header.delivery_day)

    def _clocks(self, header: Header) -> dict[str, ZoneInfo]:
        named = {name: column.clock for name, column in self._times.items() if column.clock}
        return named | {"above": above} if (above := _clock_above(header)) else named

    def _when(self, cells: list[str], errors: list[tuple[str, Unreadable]]) -> tuple[Slot | None, int, int]:
        try:
            slot = self._slot(*[cells[column.at] for column in self._times.values()])
            period = self._slots.period(slot)
        except BadTime as error:
            errors.append((self._times.get(error.column, next(iter(self._times.values()))).title, error))
            return None, 60, 1
        count = 1
        if (column := self._columns.get("intervals")) and (text := cells[column.at]):
            count = whole_count(text) or 0
            if not 1 <= count <= 100 or (slot.repeated and count > 1):
                errors.append(
                    (column.title, Unreadable(f"{quoted(text)} is not 1 to 100 intervals from a known start"))
                )
        return slot, period, count * slot.minutes // period

    def _is_one_longer_order(self, slot: Slot, period: int, cells: list[str]) -> bool:
        """By its `order_minutes`; a `minutes` cell only repeats the row. With no register, no period is known."""
        column = self._times.get("minutes")
        if not (column and column.name == "order length" and cells[column.at]):
            return False
        return slot.minutes > period or not self._context.directory

    def _row_measure(self, cells: list[str], errors: list[tuple[str, Unreadable]]) -> Measure | None:
        assert self._measure
        measure = MEASURES.get(fold(text := cells[self._measure.at]))
        needed = text or any(amounts.field.measure and not amounts.column.measure for amounts in self._amounts)
        if needed and not measure and self._measure.name == "measure":
            errors.append((self._measure.title, Unreadable(f"{quoted(text)} is not a unit of power or energy")))
        return measure

    def _set_currency(self, fields: dict[str, Any], priced: Column, cells: list[str]) -> None:
        currency = priced.currency
        if (column := self._columns.get("currency")) and (text := cells[column.at]):
            currency = CURRENCIES.get(fold(text), text[:20])
            if priced.currency not in (None, currency):
                raise Unreadable(f"the column is in {priced.currency}, and the row's currency is {currency}")
            self._check_currency(currency)
        if isinstance(cells[priced.at], InEuros) and (currency or self._home_currency) != "EUR":
            raise Unreadable("the cell is formatted as euros, and would be read as lei: name the currency in the title")
        if self._takes_currency:
            fields["currency"] = currency or "RON"

    def _check_currency(self, currency: str) -> None:
        if currency not in (allowed := ("RON", "EUR") if self._takes_currency else (self._home_currency,)):
            raise Unreadable(f"the currency is {currency}, and {self.layout.title} are in {' or '.join(allowed)}")


def _clock_above(header: Header) -> ZoneInfo | None:
    """An export's title often gives the time of export in UTC, so only words that follow "time" count there."""
    return next((CLOCKS[b] for a, b in pairwise(words(header.above)) if b in CLOCKS and a in _BEFORE_CLOCK), None)


def _needed(field: Field) -> bool:
    """An empty list is a value; nothing else that is required may be empty."""
    if field.name in ("products", "roles"):
        return True
    raise Unreadable("the cell is empty")

"""Refuses numbers and times that no market has, wherever they stand in a message, and moves times to UTC."""

from collections.abc import Callable, Collection
from datetime import UTC, date, datetime
from decimal import Context, Decimal, InvalidOperation
from functools import cache
from typing import Any, TypeAlias

from msgspec import inspect

from schemas.calendar import EARLIEST, LATEST

Check: TypeAlias = Callable[[Any], Any]

# A number that can be written with 18 decimals in 30 digits is finite and under a million million.
_FINEST = Decimal("1e-18")
_THIRTY_DIGITS = Context(prec=30, traps=[InvalidOperation])
_TOO_LARGE = Decimal("1e12")
_MANY = 4


class OutOfBounds(ValueError):
    """A value is of the right type and cannot be meant."""


def _number(value: Decimal) -> Decimal:
    try:
        if _THIRTY_DIGITS.quantize(value, _FINEST) == value:
            # Zero passes with any exponent.
            return value if value or -18 <= value.adjusted() <= 0 else Decimal(0)
    except InvalidOperation:
        pass
    raise OutOfBounds(f"{str(value)[:40]} is not a finite number under 1e12 with at most 18 decimals")


def _all_ordinary(values: Collection[Decimal]) -> bool:
    """A quick yes for a long run of numbers: a sum has as many decimals as its finest term, or, if rounded, over 9."""
    try:
        within = len(values) > _MANY and min(values) > -_TOO_LARGE and max(values) < _TOO_LARGE
    except InvalidOperation:
        return False
    return within and int(sum(values, Decimal(0)).as_tuple().exponent) >= -9


def _integer(value: int) -> int:
    if abs(value) >= 10**12:
        raise OutOfBounds("a whole number must be under 1e12")
    return value


def _moment(value: datetime) -> datetime:
    if value.tzinfo is None:
        raise OutOfBounds(f"{value.isoformat()} has no offset: add Z or one like +03:00")
    if not EARLIEST <= value < LATEST:
        raise OutOfBounds(f"{value.isoformat()} is outside the years 2000 to 2099")
    return value.astimezone(UTC)


def _day(value: date) -> date:
    if not EARLIEST.year <= value.year < LATEST.year:
        raise OutOfBounds(f"{value} is outside the years 2000 to 2099")
    return value


def _same(value: Any) -> Any:
    return value


def _fields(kind: inspect.StructType) -> Check:
    checks = [(f.name, f.encode_name, check) for f in kind.fields if (check := _compile(f.type)) is not _same]

    def check_struct(value: Any) -> Any:
        for name, written, check in checks:
            if (held := getattr(value, name)) is not None:
                try:
                    if (checked := check(held)) is not held:
                        setattr(value, name, checked)
                except OutOfBounds as error:
                    raise OutOfBounds(f"{written}: {error}") from None
        return value

    return check_struct


def _compile(kind: inspect.Type) -> Check:
    match kind:
        case inspect.DecimalType():
            return _number
        case inspect.IntType():
            return _integer
        case inspect.DateTimeType():
            return _moment
        case inspect.DateType():
            return _day
        case inspect.StructType():
            return _fields(kind)
        case inspect.Metadata():
            return _compile(kind.type)
        case inspect.ListType():
            item = _compile(kind.item_type)
            if item is _number:
                return lambda values: values if _all_ordinary(values) else list(map(item, values))
            return _same if item is _same else lambda values: list(map(item, values))
        case inspect.DictType():
            key, item = _compile(kind.key_type), _compile(kind.value_type)
            plain = key is _same and item is _number
            return lambda values: (
                values if plain and _all_ordinary(values.values()) else {key(k): item(v) for k, v in values.items()}
            )
        case inspect.UnionType():
            checks = [check for member in kind.types if (check := _compile(member)) is not _same]
            if len(checks) > 1:
                raise TypeError(f"an input field may hold one kind of number or time, not {kind}")
            return (lambda value: None if value is None else checks[0](value)) if checks else _same
        case _:
            return _same


@cache
def bounds_check(message_type: type) -> Check:
    """The check for one message type, compiled from its annotations so that no field can be forgotten."""
    return _compile(inspect.type_info(message_type))

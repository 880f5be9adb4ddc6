"""Reads one cell as one field of a message."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, time
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from msgspec import inspect

from infra.formats.codes import code
from infra.formats.context import Context
from infra.formats.problems import Unreadable, quoted
from infra.formats.tables.dates import Dates
from infra.formats.tables.layouts import PARTY_FIELDS, Field, bare
from infra.formats.tables.sources.sheets import Numeric
from infra.formats.tables.vocabulary import TRUTH, VALUES
from infra.formats.text import fold
from infra.formats.zones import zone_code
from schemas.bids import Condition, EnergyBids
from schemas.codes import Direction, ReserveProduct

_REFERS_TO = {"unit": "unit", "point": "metering_point"} | dict.fromkeys(PARTY_FIELDS, "participant")
_CONDITION = re.compile(r"([^,;|\s][^,;|\n]{0,59}?) ?: ?([0-9]) ?: ?([Aa][0-9]{2})(?:[,;|\s]+|$)")
_SPELLINGS_KEPT = 50_000
_LIST_SEPARATOR = re.compile(r"[,;|/+\n]")


class Spellings:
    """Codes differ by letter case, so `alfa` among rows of `ALFA` would quietly become another party."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._first: dict[tuple[str, str], str] = {}

    def code(self, kind: str, text: str) -> str:
        return self.same(kind, self._context.code(kind, code(text)))

    def same(self, kind: str, found: str) -> str:
        if not self._context.is_registered(kind, found):
            if (first := self._first.get((kind, found.lower()), found)) != found:
                raise Unreadable(f"{quoted(found)} differs from {quoted(first)} only by letter case: spell it one way")
            if len(self._first) < _SPELLINGS_KEPT:
                self._first[kind, found.lower()] = found
        return found


def word_reader(
    field: Field, message_type: str, spellings: Spellings, dates: Dates, clock: ZoneInfo
) -> Callable[[str], Any]:
    """For every field but the numbers."""
    match bare(field.kind):
        case inspect.LiteralType(values):
            return lambda text: _choice(text, values)
        case inspect.ListType(item) if isinstance(item, inspect.LiteralType):
            return lambda text: _choices(text, item.values)
        case inspect.BoolType():
            return _truth
        case inspect.DateType():
            return dates.day
        case inspect.DateTimeType():
            return lambda text: _moment(text, dates, clock)
        case _ if field.name == "conditions":
            return _conditions
        case _ if field.name == "qualified_mw":
            return _qualified
        case _ if field.name.endswith("zone"):
            return lambda text: code(zone_code(text))
        case _ if field.name in _REFERS_TO:
            return lambda text: spellings.code(_REFERS_TO[field.name], text)
        case _ if field.name == "code" and message_type != EnergyBids.type_name():
            return lambda text: spellings.same(message_type, code(text))
        case inspect.StrType(pattern=str() as pattern) if field.name != "name":
            return lambda text: _name(text, pattern)
        case _:
            return _text


def _text(text: str) -> str:
    if isinstance(text, Numeric) and "e+" in text:
        return code(text)
    return unicodedata.normalize("NFC", str(text)).replace("\u00a0", " ").strip("\x00 ")


def _name(text: str, pattern: str) -> str:
    """An id, or the name of a bid or a group."""
    if not re.match(pattern, name := _text(text)):
        raise Unreadable(f"{quoted(name)} is too long for an id, or holds a line break or a control character")
    return name


def _moment(text: str, dates: Dates, clock: ZoneInfo) -> datetime:
    when = dates.read(text)
    if when.day is None or when.clock is None or when.until is not None:
        raise Unreadable(f"{quoted(text)} is not a day with a time, such as 03.05.2026 11:00")
    shown = datetime.combine(when.day, time(), when.offset or clock) + when.clock
    if shown.utcoffset() != shown.replace(fold=1).utcoffset():
        raise Unreadable(f"the clocks skip or repeat {quoted(text)}: give its offset")
    return shown.astimezone(UTC)


def _conditions(text: str) -> list[Condition]:
    """`start:1:A55 run:2:A60`, each a bid's code, how many intervals back it lies, and the condition; or JSON."""
    with suppress(msgspec.DecodeError):
        if text.startswith("["):
            return msgspec.json.decode(text.encode(), type=list[Condition])
        if not _CONDITION.sub("", text):
            found = [{"bid": m[1], "back": int(m[2]), "condition": m[3].upper()} for m in _CONDITION.finditer(text)]
            return msgspec.convert(found, list[Condition])
    raise Unreadable(
        f"{quoted(text)} is not conditions such as start:1:A55, which is a bid's code, "
        "1 or 2 intervals back, and one of A55 to A60 or A67 to A72"
    )


def _qualified(text: str) -> dict[ReserveProduct, dict[Direction, Decimal]]:
    try:
        return msgspec.json.decode(text.encode(), type=dict[ReserveProduct, dict[Direction, Decimal]])
    except msgspec.DecodeError:
        example = '{"mfrr": {"up": 40, "down": 30}}'
        raise Unreadable(f"{quoted(text)} is not JSON such as {example}: or use columns such as mfrr_up_mw") from None


def _truth(text: str) -> bool:
    if (truth := TRUTH.get(fold(text))) is None:
        raise Unreadable(f"{quoted(text)} is not true or false, yes or no, da or nu")
    return truth


def _choice(text: str, allowed: tuple[Any, ...]) -> str:
    folded = " ".join(fold(text).split())
    if (word := VALUES.get(folded, folded)) not in allowed:
        raise Unreadable(f"{quoted(text)} is not one of {', '.join(allowed)}")
    return word


def _choices(text: str, allowed: tuple[Any, ...]) -> list[str]:
    """`bsp brp`, `bsp, brp`, `bsp|brp` or a JSON list."""
    parts = [part.strip(" []\"'") for part in _LIST_SEPARATOR.split(text)]
    words = [word for part in parts for word in ([part] if fold(part) in VALUES else part.split())]
    return list(dict.fromkeys(_choice(word, allowed) for word in words if word != "-"))

"""Reads one cell as one field of a message."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

from msgspec import inspect

from infra.formats.codes import code
from infra.formats.context import Context
from infra.formats.problems import Unreadable, quoted
from infra.formats.tables.dates import Dates
from infra.formats.tables.layouts import PARTY_FIELDS, Field
from infra.formats.tables.sources.sheets import Numeric
from infra.formats.tables.vocabulary import TRUTH, VALUES
from infra.formats.text import fold
from infra.formats.zones import zone_code

_REFERS_TO = {"unit": "unit", "point": "metering_point"} | dict.fromkeys(PARTY_FIELDS, "participant")
_SPELLINGS_KEPT = 50_000
_LIST_SEPARATOR = re.compile(r"[,;|/+\n]")


def bare(kind: inspect.Type) -> inspect.Type:
    """A field's type without its annotations, and without None."""
    if isinstance(kind, inspect.Metadata):
        return bare(kind.type)
    if isinstance(kind, inspect.UnionType):
        return bare(next(member for member in kind.types if not isinstance(member, inspect.NoneType)))
    return kind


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


def word_reader(field: Field, message_type: str, spellings: Spellings, dates: Dates) -> Callable[[str], Any]:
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
        case _ if field.name.endswith("zone"):
            return lambda text: code(zone_code(text))
        case _ if field.name in _REFERS_TO:
            return lambda text: spellings.code(_REFERS_TO[field.name], text)
        case _ if field.name == "code":
            return lambda text: spellings.same(message_type, code(text))
        case _:
            return _text


def _text(text: str) -> str:
    if isinstance(text, Numeric) and "e+" in text:
        return code(text)
    return unicodedata.normalize("NFC", str(text)).replace("\u00a0", " ").strip("\x00 ")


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

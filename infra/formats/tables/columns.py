"""What a column's title says: its name, and the unit, currency or clock of its values."""

import re
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from infra.formats.tables.vocabulary import COLUMNS, SMALL_WORDS
from infra.formats.text import fold
from schemas.calendar import CET, ROMANIA


class Measure(NamedTuple):
    energy: bool  # else power
    mega: Decimal  # how many MW or MWh one of it is


MEASURES = {
    f"{prefix}{name}": Measure(name == "wh", Decimal(10) ** exponent)
    for prefix, exponent in (("", -6), ("k", -3), ("m", 0), ("g", 3))
    for name in ("w", "wh")
}
CURRENCIES = {"lei": "RON", "ron": "RON", "eur": "EUR", "euro": "EUR", "€": "EUR", "$": "USD"} | {
    code.lower(): code for code in ("USD", "GBP", "CHF", "HUF", "BGN", "RSD", "MDL")
}
_UTC = ZoneInfo("UTC")
CLOCKS = {
    **dict.fromkeys(("utc", "gmt"), _UTC),
    **dict.fromkeys(("cet", "cest"), CET),
    **dict.fromkeys(("eet", "eest", "bucharest", "bucuresti", "local", "locala", "romaniei"), ROMANIA),
}

_WORD = re.compile(r"[a-z0-9]+|[€$%]")
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
# The unit of a reserve's price, which is a price for each MWh held ready.
_PER_MW_AND_HOUR = re.compile(r"(?<=lei|ron|eur) ?/ ?(?:mw ?[/*·] ?(?:h|hour|ora)|hmw)\b")
_HARMLESS = {"mcp", "pip", "min", "net", "neta", "optional"}


class Column(NamedTuple):
    at: int
    title: str
    name: str | None  # None if the title means nothing here
    measure: Measure | None = None
    currency: str | None = None
    clock: ZoneInfo | None = None
    strange: str = ""  # what stands in brackets and is no known unit


def words(text: str) -> list[str]:
    return _WORD.findall(_PER_MW_AND_HOUR.sub("/mwh", fold(text)))


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit, as those of a row of units do."""
    return all(word in MEASURES or word in CURRENCIES or word in CLOCKS or word in ("min", "%") for word in words(text))


def parse_title(index: int, title: str, below: str = "") -> Column:
    """Of two units the later counts, so `mwh (kWh)` is in kWh. `below` is its cell in a row of units."""
    folded = fold(title[:200])
    outside, inside = words(_BRACKETS.sub(" ", folded)), words(" ".join(_BRACKETS.findall(folded)))
    said = outside + inside + words(below)
    measure = next((MEASURES[word] for word in reversed(said) if word in MEASURES), None)
    currency = next((CURRENCIES[word] for word in reversed(said) if word in CURRENCIES), None)
    clock = next((CLOCKS[word] for word in reversed(said) if word in CLOCKS), None)
    rest = " ".join(word for word in outside if _is_naming(word))
    if [CURRENCIES.get(word) for word in outside if word != "per"] == ["RON", "EUR"]:
        name: str | None = "rate"
    elif outside == ["de", "la"]:
        name = "from"
    elif rest:
        name = COLUMNS.get(rest)
    else:
        name = "price" if currency and measure else "quantity" if measure else "start" if clock else None
    strange = " ".join(word for word in inside if _is_naming(word) and word not in _HARMLESS)
    if clock is _UTC and re.search(r"(utc|gmt) ?[+-]", folded):
        strange = "a fixed offset"
    elif clock:
        strange = ""
    return Column(index, title, name, measure, currency, clock, strange)


def _is_naming(word: str) -> bool:
    return not (word in MEASURES or word in CURRENCIES or word in CLOCKS or word in SMALL_WORDS)

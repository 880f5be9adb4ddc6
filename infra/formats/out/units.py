"""The unit of each published number."""

from collections.abc import Sequence

_IN_EUROS = ("capacity", "dayahead-curves")
_PLAIN = {"ratio", "share", "factor"}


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

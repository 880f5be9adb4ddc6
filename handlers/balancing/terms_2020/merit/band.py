"""The aFRR merit order, made of equivalent pairs (Order 61/2020, Art. 80-82)."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from operator import attrgetter

from msgspec import Struct

from handlers.balancing.terms_2020.merit.ladder import Ladder, Rung
from schemas.quantities import ZERO, Price, to_kw
from schemas.register import Unit


class EquivalentPair(Struct, frozen=True, gc=False):
    price: Price  # up less down
    kw: int
    up: Ladder
    up_rung: Rung
    down: Ladder
    down_rung: Rung


def half_band_kw(unit: Unit) -> int:
    return to_kw(unit.afrr_band_mw or ZERO) // 2


def equivalent_pairs(up: Ladder, down: Ladder) -> Iterator[EquivalentPair]:
    """Match a unit's best up and down pairs, as far as half its band (Art. 81 and 82(c))."""
    limit_kw = half_band_kw(up.unit)
    downs = iter(down.free(limit_kw, with_held=True))
    down_kw = 0
    for up_pair in up.free(limit_kw, with_held=True):
        up_kw, up_rung = up_pair.kw, up_pair.rung
        while up_kw:
            if not down_kw:
                if (following := next(downs, None)) is None:
                    return
                down_kw, down_rung = following.kw, following.rung
            kw = min(up_kw, down_kw)
            yield EquivalentPair(up_rung.price - down_rung.price, kw, up, up_rung, down, down_rung)
            up_kw -= kw
            down_kw -= kw


def regulating(ups: Mapping[str, Ladder], downs: Mapping[str, Ladder]) -> list[tuple[Ladder, Ladder]]:
    """Both offers of each unit that is qualified for aFRR and offers both ways (Art. 82(b))."""
    return [(up, downs[code]) for code, up in ups.items() if up.qualifies("afrr") and code in downs]


def available_half_band_kw(up: Ladder, down: Ladder) -> int:
    """The sum of a unit's equivalent pairs (Art. 78(c))."""
    return min(half_band_kw(up.unit), up.unsold_kw, down.unsold_kw)


class _Matched(Struct, gc=False):
    """One unit's equivalent pairs."""

    complete_at: datetime  # the later of its two offers' time marks
    code: str
    pairs: list[EquivalentPair]
    offers: object  # as they stood


class AfrrOrder:
    """Keeps each unit's equivalent pairs until one of its two offers changes."""

    def __init__(self) -> None:
        self._units: dict[str, _Matched] = {}

    def of(self, ups: Mapping[str, Ladder], downs: Mapping[str, Ladder]) -> list[EquivalentPair]:
        """Cheapest first; of equal prices, the unit whose offers were complete earlier, then by code (Art. 80)."""
        units = []
        for up, down in regulating(ups, downs):
            known, offers = self._units.get(up.code), (up, up.changes, down, down.changes)
            if known is None or known.offers != offers:
                known = _Matched(max(up.entry.mark, down.entry.mark), up.code, list(equivalent_pairs(up, down)), offers)
                self._units[up.code] = known
            units.append(known)
        units.sort(key=attrgetter("complete_at", "code"))
        return sorted([pair for unit in units for pair in unit.pairs], key=attrgetter("price"))

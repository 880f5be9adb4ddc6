"""How much of each reserve a unit's one offer puts at the TSO's disposal (Order 61/2020, Art. 6, 49 and 78-79)."""

from collections.abc import Iterator

from handlers.balancing.terms_2020.merit.band import half_band_kw
from handlers.balancing.terms_2020.merit.ladder import Ladder
from handlers.balancing.terms_2020.merit.stack import Stack
from handlers.reserves.qualification import limit_mw
from schemas.codes import OPPOSITE, Direction, Product
from schemas.quantities import to_kw
from schemas.register import Unit


def standing_kw(ladder: Ladder) -> int:
    """The offer within the unit's room, whatever the TSO has taken of it or barred."""
    return min(ladder.offered_kw, ladder.room_kw)


def ready_kw(stack: Stack, product: Product, direction: Direction) -> Iterator[tuple[Unit, int]]:
    for code, ladder in stack.ladders[direction].items():
        kw = standing_kw(ladder)
        if product == "afrr":
            opposite = stack.ladders[OPPOSITE[direction]].get(code)
            kw = min(kw, half_band_kw(ladder.unit), standing_kw(opposite) if opposite else 0)
        elif product == "mfrr":
            kw = min(kw, ladder.ramp_kw)
        if ladder.qualifies(product) and kw >= ladder.gap_kw:
            yield ladder.unit, min(kw, to_kw(limit_mw(ladder.unit, product, direction)))

"""The sharing of units among contracts, against a search of every way to share them."""

import random
from itertools import product

import pytest

from handlers.reserves.provision import FASTEST_FIRST, provided_kw
from schemas.reserves_journal import UnitReady


def uses(unit):
    for kw in product(*(range(unit.kw[each] + 1) for each in FASTEST_FIRST)):
        if sum(kw[1:]) <= unit.offered_kw and sum(kw) <= unit.room_kw:
            yield kw


@pytest.mark.parametrize("seed", range(40))
def test_no_use_of_the_units_gives_a_faster_product_more(seed):
    draw = random.Random(seed).randint
    units = [
        UnitReady(
            participant="X",
            unit=code,
            direction="up",
            kw={each: draw(0, 2) for each in FASTEST_FIRST},
            offered_kw=draw(0, 3),
            room_kw=draw(1, 4),
        )
        for code in "AB"
    ]
    owed = {each: draw(0, 3) for each in FASTEST_FIRST}
    best = max(
        tuple(min(owed[each], a + b) for each, a, b in zip(FASTEST_FIRST, *both, strict=True))
        for both in product(*map(uses, units))
    )
    assert tuple(provided_kw(owed, units).values()) == best

"""All the randomness. Each use has a stream of its own, so that a new use disturbs no other."""

import math
from datetime import datetime, timedelta
from functools import lru_cache
from random import Random

from schemas.calendar import EPOCH, MILLISECOND


class Chance:
    def __init__(self, seed: int) -> None:
        self._seed = seed

    def stream(self, *name: object) -> Random:
        return Random("/".join(map(str, (self._seed, *name))))

    def wave(self, name: str, moment: datetime, period: timedelta) -> float:
        """A smooth standard normal noise that forgets itself in about a period. It depends on the moment alone."""
        knot, rest = divmod(moment - EPOCH, period)
        angle = rest / period * math.pi / 2
        # Weights whose squares add up to one keep the variance even between the knots.
        return _knot(self._seed, name, knot) * math.cos(angle) + _knot(self._seed, name, knot + 1) * math.sin(angle)


@lru_cache(maxsize=1024)
def _knot(seed: int, name: str, knot: int) -> float:
    return Random(f"{seed}/{name}/{knot}").gauss(0, 1)


def within(rng: Random, start: datetime, span: timedelta) -> datetime:
    """A moment of the span, to the millisecond."""
    return start + rng.randrange(span // MILLISECOND) * MILLISECOND


def clamp(value: float, least: float, most: float) -> float:
    return max(least, min(most, value))

"""One measured line, beside its baseline and its target."""

from collections.abc import Callable
from time import perf_counter

from msgspec import Struct


class Figure(Struct):
    what: str
    measured: str  # with its unit
    baseline: str  # measured in the same run; empty for an absolute target
    result: str  # the ratio, in words
    target: str
    met: bool | None  # None if it could not be measured here, with the cause in `result`


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    """The shortest of several runs, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return min(times)

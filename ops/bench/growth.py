"""What ten times the units, signals or readings cost in replay.

Start-up is left out, and signals and readings come nearly alone, so that fixed costs flatter the ratio little.
"""

import gc
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from time import process_time
from typing import TypeAlias

from infra.garbage import collect_rarely
from infra.scenario import read_scenario, scenario_line
from ops.bench.rig.figure import Figure
from ops.fictional import plain_unit
from ops.simulator import simulate
from schemas.balancing import RegulatorSignal
from schemas.calendar import INTERVAL, local, steps
from schemas.codec import encode
from schemas.journal import Tick
from schemas.message import Input
from schemas.metering import MeterReading
from schemas.quantities import from_kw
from schemas.register import MeteringPoint, Participant
from streams.replay import replay

Messages: TypeAlias = Iterable[tuple[datetime, Input]]

_DAY = date(2026, 5, 4)
_START = local(_DAY)
_INTERVALS = 8
_TARGET = 12
_OWNER = Participant(code="X", name="X", roles=["bsp", "brp"])


def run(quick: bool) -> list[Figure]:
    scale = 10 if quick else 1
    return [
        _growth("units in a simulated day's first two hours", _units, 500 // scale),
        _growth("signals to 50 units", _signals, 1800 // scale),
        _growth("readings", _readings, 20_000 // scale),
    ]


def _units(count: int) -> Messages:
    return simulate(_DAY, 1, units=count, intervals=_INTERVALS, auctions=False)


def _signals(count: int) -> Iterator[tuple[datetime, Input]]:
    codes, mw = [f"U{n}" for n in range(50)], Decimal(100)
    yield _START, _OWNER
    for code in codes:
        yield _START, plain_unit(code, "X", ["afrr"], kind="storage", min_mw=-mw, max_mw=mw, ramp_mw_per_min=mw)
    cycle = _INTERVALS * INTERVAL / count
    seconds = round(Decimal(cycle.total_seconds()), 3)
    for n in range(count):
        setpoints = {code: from_kw((n * 37 + place * 101) % 9000 - 4500) for place, code in enumerate(codes)}
        yield _START + n * cycle, RegulatorSignal(from_=_START + n * cycle, seconds=seconds, setpoints=setpoints)
    yield _START + _INTERVALS * INTERVAL, Tick()


def _readings(count: int) -> Iterator[tuple[datetime, Input]]:
    codes = [f"P{n}" for n in range(count // _INTERVALS)]
    yield _START, _OWNER
    yield from ((_START, MeteringPoint(code=code, brp="X")) for code in codes)
    for interval in steps(_START, _START + _INTERVALS * INTERVAL):
        for n, code in enumerate(codes):
            yield interval + INTERVAL, MeterReading(point=code, start=interval, mwh=[from_kw(n % 5000)])
        yield interval + INTERVAL, Tick()


def _growth(what: str, make: Callable[[int], Messages], count: int) -> Figure:
    scenarios = [[scenario_line(at, message) for at, message in make(size)] for size in (count, 10 * count)]
    runs = [[_replay_seconds(lines) for lines in scenarios] for _ in range(3)]
    small, large = map(min, zip(*runs, strict=True))
    return Figure(
        f"Replay of {10 * count:,} {what}",
        f"{large:.2f} s of CPU",
        f"{count:,}: {small:.2f} s",
        f"{large / small:.1f} times as long",
        f"at most {_TARGET} times",
        large <= _TARGET * small,
    )


def _replay_seconds(lines: list[bytes]) -> float:
    gc.collect()
    usual = gc.get_threshold()
    collect_rarely()  # as `cumpana replay` does
    try:
        started = process_time()
        for output in replay(read_scenario(lines, "benchmark")):
            encode(output)
        return process_time() - started
    finally:
        gc.set_threshold(*usual)

"""`cumpana replay` of a simulated day, beside the time that `json.loads` needs for the same input."""

import json
import resource
import subprocess
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from infra.scenario import scenario_line
from ops.bench.rig.figure import Figure
from ops.simulator import simulate

_TARGET = 15


def run(quick: bool) -> list[Figure]:
    units, repeats = (50, 1) if quick else (500, 3)
    messages = simulate(date(2026, 5, 4), 1, units=units, intervals=8 if quick else None)
    lines = [scenario_line(at, message) for at, message in messages]
    with TemporaryDirectory() as folder:
        scenario = Path(folder, "day.jsonl")
        scenario.write_bytes(b"".join(lines))
        # In turns, so that a slow spell of the machine falls on both.
        runs = [(_command_seconds(scenario), _json_seconds(lines)) for _ in range(repeats)]
    seconds, json_seconds = map(min, zip(*runs, strict=True))
    return [
        Figure(
            f"Replay of a day of {units} units ({len(lines):,} messages), from start-up to the last output",
            f"{seconds:.1f} s of CPU",
            f"json.loads: {json_seconds:.2f} s",
            f"{seconds / json_seconds:.1f} times as long",
            f"within {_TARGET} times",
            seconds <= _TARGET * json_seconds,
        )
    ]


def _command_seconds(scenario: Path) -> float:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    subprocess.run([sys.executable, "-m", "ops", "replay", str(scenario)], stdout=subprocess.DEVNULL, check=True)
    return spent() - before


def _json_seconds(lines: list[bytes]) -> float:
    started = process_time()
    for line in lines:
        json.loads(line)
    return process_time() - started

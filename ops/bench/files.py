"""A long meter file through `cumpana send --check`: its memory beside that of a file a tenth as long."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter, sleep

import psutil

from ops.bench.rig.figure import Figure
from schemas.calendar import month_span, stamp, steps

_MIB = 1024 * 1024


def run(quick: bool) -> list[Figure]:
    points = 20 if quick else 340
    (_, _, short_bytes), (rows, seconds, long_bytes) = _read(points // 10), _read(points)
    return [
        Figure(
            what=f"Memory to read a meter file of {rows:,} rows in time order",
            measured=f"{long_bytes / _MIB:.0f} MiB, in {seconds:.1f} s",
            baseline=f"{short_bytes / _MIB:.0f} MiB for a tenth of it",
            result=f"{long_bytes / short_bytes:.2f} times",
            target="at most 1.25 times",
            met=long_bytes <= 1.25 * short_bytes,
        )
    ]


def _read(points: int) -> tuple[int, float, int]:
    """Rows, seconds and the most memory, for a month of that many points."""
    starts = [stamp(start) for start in steps(*month_span("2026-05"))]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "readings.csv"
        with path.open("w") as file:
            file.write("point,start,mwh\n")
            for n, start in enumerate(starts):
                file.writelines(f"P{p},{start},{(n + p) % 40 - 20}.{n * p % 1000:03}\n" for p in range(points))
        command = [sys.executable, "-m", "ops", "send", "--check", str(path)]
        began, most = perf_counter(), 0
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
            while child.poll() is None:
                with suppress(psutil.Error):
                    most = max(most, psutil.Process(child.pid).memory_info().rss)
                sleep(0.05)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
    return len(starts) * points, perf_counter() - began, most

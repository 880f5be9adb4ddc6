"""Writes a database as this release stores it, for later releases to open: python -m tests.upgrade.recipe NAME

Run it once at each release that changes what is stored, and never again for that name.
"""

import json
import sys
import tempfile
from datetime import date
from pathlib import Path

from infra.scenario import scenario_line
from ops.simulator import simulate
from tests.support.platform import CORE_ROLES, Platform

KEPT = Path(__file__).parent / "releases"


def write(name):
    day = simulate(date(2026, 5, 4), 1, units=8, brps=3, intervals=4, signal_seconds=60, settle=True)
    with tempfile.TemporaryDirectory() as folder, Platform(Path(folder), "replay", CORE_ROLES) as platform:
        producer = platform.producer()
        producer.produce("offers", b"a dead letter", timestamp=1)
        producer.flush()
        platform.play([scenario_line(*line) for line in day])
        token = platform.cumpana("token", "create", "--operator").stdout.strip()
        platform.cumpana("backup", KEPT / f"{name}.dump")
        # The token opens nothing but this dump.
        facts = {"outputs": len(platform.outputs().lines), "token": token}
    (KEPT / f"{name}.json").write_text(json.dumps(facts) + "\n")


if __name__ == "__main__":
    write(sys.argv[1])

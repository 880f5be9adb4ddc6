"""Writes a database as a release stores it, for later releases to open: python -m tests.upgrade.recipe NAME [STORY]

Run it once at each release that changes what is stored, and never again for that name. To add a story for an earlier
release, copy this folder into a checkout of that release and run it there, with that checkout in PYTHONPATH.
"""

import json
import sys
import tempfile
from datetime import date
from pathlib import Path

from infra.scenario import scenario_line
from ops.simulator import simulate
from tests.support.platform import CORE_ROLES, Platform
from tests.upgrade.wrong_money import wrong_money

KEPT = Path(__file__).parent / "releases"


def simulated_hour():
    day = simulate(date(2026, 5, 4), 1, units=8, brps=3, intervals=4, signal_seconds=60, settle=True)
    return [scenario_line(*line) for line in day]


STORIES = {"simulated-hour": simulated_hour, "wrong-money": lambda: wrong_money().lines}


def write(name, story="simulated-hour"):
    kept = KEPT if story == "simulated-hour" else KEPT / story
    kept.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, Platform(Path(folder), "replay", CORE_ROLES) as platform:
        producer = platform.producer()
        producer.produce("offers", b"a dead letter", timestamp=1)
        producer.flush()
        platform.play(STORIES[story]())
        token = platform.cumpana("token", "create", "--operator").stdout.strip()
        platform.cumpana("backup", kept / f"{name}.dump")
        # The token opens nothing but this dump.
        facts = {"outputs": len(platform.outputs().lines), "token": token}
    (kept / f"{name}.json").write_text(json.dumps(facts) + "\n")


if __name__ == "__main__":
    write(*sys.argv[1:])

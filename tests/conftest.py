from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# What starts servers goes first, so that the run does not end with one process on a long test and the others idle.
LONG = (
    "gateway",
    "cluster",
    "platform",
    "dashboard",
    "upgrade",
    "embedded",
    "doctor",
    "monitoring",
    "invariants",
    "test_whole_day.py",
    "published",
    "simulator",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def place(item):
        return item.path.relative_to(Path(__file__).parent)

    def turn(item):
        top = place(item).parts[0]
        return LONG.index(top) if top in LONG else len(LONG)

    items.sort(key=turn)
    for item in items:
        # Tests that share a platform stay in one process: those of a file, and all of the gateway's.
        group = "gateway" if place(item).parts[0] == "gateway" else place(item).with_suffix("").as_posix()
        item.add_marker(pytest.mark.xdist_group(group))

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
    "streams/gateway",
    "infra/kafka",
    "ops/drill",
    "streams",
    "ops/cli",
    "ops/dashboard",
    "upgrade",
    "infra/embedded",
    "ops",
    "handlers/test_whole_day",
    "published",
    "",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def place(item):
        return item.path.relative_to(Path(__file__).parent).with_suffix("").as_posix()

    items.sort(key=lambda item: next(turn for turn, start in enumerate(LONG) if place(item).startswith(start)))
    for item in items:
        # Tests that share a platform stay in one process: those of a file, and all of the gateway's.
        item.add_marker(pytest.mark.xdist_group("gateway" if place(item).startswith(LONG[0]) else place(item)))

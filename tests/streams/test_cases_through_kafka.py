import json

import pytest

from ops.drill.judge import discrepancies
from ops.hunt.month import generate
from ops.hunt.story import as_scenario
from tests.support.cases import assert_expectations, scenarios
from tests.support.platform import CORE_ROLES, Platform
from tests.support.scenario import Scenario, replayed

# Each needs a journal of its own, so these stand for the rest.
NAMES = {
    "dual-prices-are-neutral",
    "single-price-and-penalty",
    "no-block-is-accepted-at-a-loss",
    "highest-bids-win-and-the-earlier-breaks-a-tie",
    "one-guarantee-covers-all-open-days",
}
CASES = [path for path in scenarios() if path.stem in NAMES]


def assert_same_as_replay(lines, folder):
    """Returns what the platform published."""
    with Platform(folder, "replay", CORE_ROLES) as platform:
        platform.play(lines)
        outputs = platform.outputs()
        platform.cumpana("verify")
    assert discrepancies(outputs.lines, replayed(lines).lines) == []
    return outputs


@pytest.mark.parametrize("scenario", CASES, ids=lambda path: path.stem)
def test_case(scenario, tmp_path):
    lines = scenario.read_bytes().splitlines()
    lines += Scenario(json.loads(lines[-1])["at"]).send("tick").lines
    outputs = assert_same_as_replay(lines, tmp_path)
    assert_expectations(scenario, outputs)


def test_a_generated_month(tmp_path):
    assert_same_as_replay(list(as_scenario(generate(1).messages())), tmp_path)

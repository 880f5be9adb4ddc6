import pytest

from ops.drill.judge import discrepancies
from tests.support.cases import assert_expectations, scenarios
from tests.support.platform import CORE_ROLES, Platform
from tests.support.scenario import replayed

# Each needs a journal of its own, so of the markets that have other tests on Kafka one case stands for all.
CASES = [*scenarios("settlement"), scenarios("dayahead")[0], scenarios("capacity")[0]]


@pytest.mark.parametrize("scenario", CASES, ids=lambda path: path.stem)
def test_case(scenario, tmp_path):
    lines = scenario.read_bytes().splitlines()
    with Platform(tmp_path, "replay", CORE_ROLES) as platform:
        platform.play(lines)
        outputs = platform.outputs()
        platform.cumpana("verify")
    assert_expectations(scenario, outputs)
    assert discrepancies(outputs.lines, replayed(lines).lines) == []

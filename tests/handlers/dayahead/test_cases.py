import pytest

from tests.support.cases import assert_expectations, scenarios
from tests.support.scenario import replayed


@pytest.mark.parametrize("scenario", [*scenarios("dayahead"), *scenarios("auctions")], ids=lambda path: path.stem)
def test_case(scenario):
    assert_expectations(scenario, replayed(scenario.read_bytes().splitlines()))

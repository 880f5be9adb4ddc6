from pathlib import Path

import pytest

from tests.support.cases import assert_expectations, scenarios
from tests.support.scenario import replayed


@pytest.mark.parametrize("scenario", scenarios("capacity"), ids=lambda path: path.stem)
def test_case(scenario):
    assert_expectations(scenario, replayed(scenario.read_bytes().splitlines()))


def test_the_manuals_example_does_what_it_says():
    manual = (Path(__file__).parents[3] / "docs" / "capacity.md").read_text()
    out = replayed([line.encode() for line in manual.splitlines() if line.startswith('{"at"')])
    assert [(r["participant"], r["mw"], r["price"], r["lost_mw"]) for r in out.all("capacity-rights")] == [
        ("A", "60.000", "3.00", "10.000"),
        ("B", "40.000", "3.00", "40.000"),
    ]

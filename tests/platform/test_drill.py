import json

from ops.drill.faults import FAULTS
from tests.support.platform import cumpana


def test_nothing_is_lost_or_repeated_through_one_fault_of_each_kind():
    done = cumpana("drill", "--faults", len(FAULTS), "--units", 20, "--intervals", 16, check=False)
    report = json.loads(done.stdout)
    # One cause leads to hundreds of differences, and the first are the nearest to it.
    assert report["problems"][:5] == []
    assert report["recovery_seconds"].keys() == FAULTS.keys()

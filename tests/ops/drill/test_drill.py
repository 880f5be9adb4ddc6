import json
import subprocess
import sys
from pathlib import Path

import pytest

from ops.drill.cluster.earlier import COMMIT
from ops.drill.faults import FAULTS
from tests.support.platform import cumpana


def test_nothing_is_lost_or_repeated_through_one_fault_of_each_kind():
    done = cumpana("drill", "--faults", len(FAULTS), "--units", 20, "--intervals", 16, check=False)
    report = json.loads(done.stdout)
    # One cause leads to hundreds of differences, and the first are the nearest to it.
    assert report["problems"][:5] == []
    assert report["recovery_seconds"].keys() == FAULTS.keys()


@pytest.mark.timeout(1500)
def test_a_cluster_loses_nothing_through_an_upgrade_and_failovers(tmp_path):
    kinds = ("cut a broker from the cluster", "kill the primary")
    only = [word for kind in kinds for word in ("--only", kind)]
    # A copy of the source without its history has no release 0.1.0, and changes over from the installed command.
    if subprocess.run(["git", "cat-file", "-e", COMMIT], cwd=Path(__file__).parent, capture_output=True).returncode:
        only += ["--upgrade-from", Path(sys.executable).with_name("cumpana")]
    done = cumpana(
        "drill", "--cluster", *only, "--units", 8, "--intervals", 2, "--keep", tmp_path / "kept", check=False
    )
    assert done.stdout, done.stderr
    report = json.loads(done.stdout)
    assert report["problems"][:5] == []
    live, replay = report["clocks"]["live"], report["clocks"]["replay"]
    assert {*live["recovery_seconds"], *replay["recovery_seconds"]} == {"upgrade", *kinds}
    for run in (live, replay):
        assert run["verify_differences"] == 0
        assert all(run[count] for count in ("confirmed_by_gateway", "readings", "feed_events", "feed_resumptions"))


def test_a_cluster_drill_says_how_to_go_on_without_the_earlier_release(tmp_path):
    done = cumpana("drill", "--cluster", "--upgrade-from", tmp_path, check=False)
    assert done.returncode
    assert "cannot take release 0.1.0" in done.stderr
    assert "--no-upgrade" in done.stderr

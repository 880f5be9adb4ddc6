"""What the drills send under each set of terms, played without servers."""

from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

from infra.scenario import scenario_line
from ops.cli.drill import command
from ops.drill.cluster.script import Script
from schemas.calendar import MILLISECOND, MINUTE
from tests.support.scenario import replayed

START = datetime(2026, 5, 4, 9, 0, 10, tzinfo=UTC)


@pytest.mark.parametrize(("terms", "offer"), [("2020", "offer"), ("2024", "energy_bids")])
def test_the_cluster_drill_puts_a_gate_in_each_minute(terms, offer):
    script, sent, expected = Script(START, terms), [], []
    sent += [(START, message) for message in script.registrations()]
    for now in (START + MINUTE / 12, START + MINUTE):
        sent += [(now, rule) for rule in script.next_gate(now)]
        gate = max(script.gates.values())
        sent += [(mark, script.offer()) for mark in (gate, gate + MILLISECOND)]
        expected += [None, "gate_closed"]

    outputs = replayed([scenario_line(mark, message) for mark, message in sent])
    assert [ack["reason"] for ack in outputs.all("acks", message=offer)] == expected


def test_release_0_1_0_cannot_begin_a_drill_under_the_terms_of_2024(tmp_path):
    done = CliRunner().invoke(command, ["--cluster", "--terms", "2024", "--upgrade-from", str(tmp_path)])
    assert done.exit_code == 2
    assert "lacks the terms of 2024" in done.output

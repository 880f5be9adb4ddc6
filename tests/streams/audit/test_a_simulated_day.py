"""A whole day, written while no role runs, and what an auditor and an operator can do with it afterwards."""

import json
from datetime import date

import pytest

from infra.scenario import scenario_line
from ops.drill.judge import discrepancies
from ops.simulator import simulate
from tests.support.platform import CORE_ROLES, Platform, cumpana
from tests.support.scenario import Scenario, replayed

DAY = date(2026, 10, 25)  # of 100 intervals
NOON = "2026-10-25T10:00:00Z"


@pytest.fixture(scope="module")
def lines():
    return [scenario_line(*line) for line in simulate(DAY, 7, units=20, signal_seconds=20)]


@pytest.fixture(scope="module")
def platform(tmp_path_factory, lines):
    with Platform(tmp_path_factory.mktemp("day"), "replay", roles=()) as platform:
        # Topic by topic, the ticks last: Kafka's order between topics must not matter.
        for topic in sorted({json.loads(line)["topic"] for line in lines}, reverse=True):
            platform.send(line for line in lines if json.loads(line)["topic"] == topic)
        platform.start_roles(*CORE_ROLES, "worker-2")
        platform.catch_up()
        yield platform


@pytest.fixture(scope="module")
def outputs(platform):
    return platform.outputs()


def findings(platform, *period):
    done = platform.cumpana("verify", *period, check=False)
    *differences, verdict = map(json.loads, done.stdout.splitlines())
    assert done.returncode == bool(differences)
    assert verdict["differences"] == len(differences)
    return [f"{difference['where']}: {difference['what']}" for difference in differences]


def test_it_ends_with_the_values_of_replay(outputs, lines):
    assert len([price for price in outputs.all("imbalance-prices") if price["components"]]) >= 100
    assert discrepancies(outputs.lines, replayed(lines).lines) == []


def test_the_comparison_notices_a_lost_a_repeated_and_a_wrong_output(outputs):
    lines = outputs.lines
    ack = next(n for n, line in enumerate(lines) if line[0] == "acks")
    price = max(n for n, line in enumerate(lines) if line[:2] == ("imbalance-prices", NOON))
    wrong = (*lines[price][:2], lines[price][2] | {"price": "0.001"})
    assert "was lost" in discrepancies(lines[:ack] + lines[ack + 1 :], lines)[0]
    assert "came after" in discrepancies([*lines, lines[ack]], lines)[0]
    assert "0.001" in discrepancies([*lines[:price], wrong, *lines[price + 1 :]], lines)[0]


def test_verify_finds_nothing_in_an_untouched_journal(platform):
    assert findings(platform) == []
    assert findings(platform, "--day", DAY) == []


def test_verify_finds_an_altered_offer(platform):
    [(seq, entry)] = platform.sql(
        "SELECT seq, entry FROM journal WHERE book = $1 AND entry LIKE '%\"pairs\"%' ORDER BY seq DESC LIMIT 1",
        f"interval/{NOON}",
    )
    platform.sql("UPDATE journal SET entry = $2 WHERE seq = $1", seq, entry.replace(b'"price":"', b'"price":"1', 1))
    try:
        assert f"row {seq} (interval/{NOON}) does not match its digest" in findings(platform, "--day", "2026-10-20")[0]
    finally:
        platform.sql("UPDATE journal SET entry = $2 WHERE seq = $1", seq, entry)


def test_verify_finds_a_row_cut_off_the_end(platform):
    [row] = platform.sql("DELETE FROM journal WHERE seq = (SELECT max(seq) FROM journal) RETURNING *")
    try:
        assert findings(platform, "--day", "2026-10-20") == [f"journal: rows {row['seq']} to {row['seq']} are missing"]
    finally:
        platform.sql("INSERT INTO journal VALUES ($1, $2, $3, $4, $5, $6)", *row)


def test_verify_finds_a_published_price_that_the_journal_does_not_give(platform):
    where = "(lane, n) = (SELECT lane, n FROM results WHERE topic = 'imbalance-prices' AND key = $1)"
    [(value,)] = platform.sql(f"SELECT value FROM outputs WHERE {where}", NOON)
    forged = json.dumps(json.loads(value) | {"price": "1.234"}).encode()
    platform.sql(f"UPDATE outputs SET value = $2 WHERE {where}", NOON, forged)
    try:
        assert findings(platform, "--from", NOON, "--to", "2026-10-25T10:15:00Z") == [
            f"imbalance-prices {NOON}: price was published as 1.234, and recomputes as {json.loads(value)['price']}"
        ]
    finally:
        platform.sql(f"UPDATE outputs SET value = $2 WHERE {where}", NOON, value)


def test_an_exported_hour_replays_to_the_published_values(platform, outputs):
    exported = platform.cumpana("journal", "--from", NOON, "--to", "2026-10-25T11:00:00Z").stdout
    again = replayed(exported.encode().splitlines())
    for interval in (NOON, "2026-10-25T10:45:00Z"):
        for topic in ("imbalance-prices", "marginal-prices", "merit-orders", "meter-totals"):
            published, recomputed = (
                {key: v | {"revision": 0} for key, v in run.latest[topic].items() if v["interval"] == interval}
                for run in (outputs, again)
            )
            assert published
            assert recomputed == published


def test_tail_prints_a_topic_as_json_lines(platform, outputs):
    printed = map(json.loads, platform.cumpana("tail", "marginal-prices", "--exit").stdout.splitlines())
    assert {line["key"]: line["value"] for line in printed} == outputs.latest["marginal-prices"]


def test_a_backup_fills_a_new_empty_kafka_and_carries_on(platform, outputs, tmp_path):
    platform.cumpana("backup", tmp_path / "day.dump")
    cumpana("restore", tmp_path / "day.dump", "--data", tmp_path / "new")
    again = cumpana("restore", tmp_path / "day.dump", "--data", tmp_path / "new", check=False)
    assert "already has a journal" in again.stderr
    late = Scenario("2026-10-27T00:00:00Z").send("exchange", interval=NOON, unintended_mwh=900).tick("00:01")
    with Platform(tmp_path / "new", roles=CORE_ROLES) as restored:
        restored.catch_up()
        assert sorted(map(json.dumps, restored.outputs().lines)) == sorted(map(json.dumps, outputs.lines))
        restored.play(late.lines)
        revised = restored.outputs("imbalance-prices").one("imbalance-prices", interval=NOON)
    assert revised["terms"]["unintended_mwh"] == "900.000"
    assert revised["revision"] == outputs.one("imbalance-prices", interval=NOON)["revision"] + 1

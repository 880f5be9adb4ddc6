"""`cumpana preset`, with and without a platform."""

import json
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

from handlers.capacity.rules import border_rules
from handlers.dayahead.terms import terms_of
from handlers.register.history import RegisterHistory
from ops.cli import main
from ops.presets.catalogue import changes_of, starting_on
from schemas.calendar import EARLIEST
from tests.handlers.dayahead.trading import Trading, executed, result
from tests.support.platform import CORE_ROLES, Platform
from tests.support.scenario import replayed

CHANGES = changes_of("romania")


def in_force(changes, day):
    history, day = RegisterHistory(), date.fromisoformat(day)
    for change in changes:
        history.add(change.message(), EARLIEST)
    register = history.latest
    terms, vat = terms_of(day, register), border_rules(register, "RS", day).vat_percent
    return register.rules(day).balancing_terms, terms.minutes, terms.min_eur, terms.max_eur, terms.second_auction, vat


def preset(*arguments, **options):
    return CliRunner().invoke(main, ["preset", "romania", *map(str, arguments)], **options)


@pytest.mark.parametrize(
    ("day", "rules"),
    [
        ("2022-05-10", ("2020", 60, -500, 3000, True, 19)),
        ("2024-06-30", ("2020", 60, -500, 4000, True, 19)),
        ("2025-01-29", ("2024", 60, -500, 4000, True, 19)),
        ("2025-07-31", ("2024", 60, -500, 4000, False, 19)),
        ("2025-09-30", ("2024", 60, -500, 4000, False, 21)),
        ("2025-10-01", ("2024", 15, -500, 4000, False, 21)),
        ("2026-05-29", ("2024", 15, -600, 4000, False, 21)),
    ],
)
def test_each_day_has_the_rules_of_its_time(day, rules):
    assert in_force(CHANGES, day) == rules


def test_from_a_day_on_the_rules_are_the_same_and_before_it_they_are_the_defaults():
    late = starting_on(date(2025, 9, 1), CHANGES)
    assert in_force(late, "2025-08-31") == in_force([], "2025-08-31")
    for day in ("2025-09-01", "2025-10-01", "2026-06-01"):
        assert in_force(late, day) == in_force(CHANGES, day)


def test_the_manual_lists_every_value():
    rows = (Path(__file__).parents[3] / "docs/presets.md").read_text().splitlines()
    for change in CHANGES:
        [row] = [row for row in rows if row.startswith(f"| {change.from_} ")]
        assert all(f"`{name}`" in row and str(value).lower() in row for name, value in change.values.items())
        assert change.source in preset("--sources").stdout


def test_a_scenario_replays_under_the_preset_and_a_second_copy_changes_nothing(tmp_path):
    day = Trading().sell("s", (3500, 10), minutes=60).buy("b", (3900, 5), minutes=60).tick("10:01")
    (tmp_path / "day.jsonl").write_bytes(b"\xef\xbb\xbf\n" + b"\n".join(line.strip() for line in day.lines))
    once = preset("--before", tmp_path / "day.jsonl").stdout_bytes
    twice = preset("--before", "-", input=once).stdout_bytes
    outputs = replayed(once.splitlines())
    assert (executed(outputs, "s"), result(outputs)["price_eur"], result(outputs)["status"]) == (
        [5] * 4,
        "3500.00",
        "final",
    )
    assert {ack["status"] for ack in outputs.all("acks")} == {"accepted"}
    assert replayed(twice.splitlines()).lines == outputs.lines


def test_printed_messages_bear_the_time_mark_given():
    lines = [json.loads(line) for line in preset("--print", "--at", "2026-05-04T08:00:00Z").stdout.splitlines()]
    assert [(line["at"], line["topic"]) for line in lines] == [("2026-05-04T08:00:00Z", "register")] * len(CHANGES)


@pytest.mark.parametrize(("text", "cause"), [("", "is empty"), ("a,b\n", "line 1")])
def test_what_is_no_scenario_is_refused(text, cause):
    done = preset("--before", "-", input=text)
    assert (done.exit_code, done.stdout, cause in done.stderr) == (1, "", True)


def test_a_platform_that_has_traded_takes_the_rules_only_from_a_later_day_and_only_once(tmp_path):
    with Platform(tmp_path, "replay", roles=CORE_ROLES) as platform:
        day = Trading().sell("s", (10, 5)).buy("b", (20, 5)).tick("08:01")
        platform.play(day.lines)
        refused = platform.cumpana("preset", "romania", check=False)
        assert (refused.returncode, "--from 2026-05-12" in refused.stderr) == (1, True)
        platform.cumpana("preset", "romania", "--from", "2026-05-12")
        day.lines.clear()
        platform.play(day.tick("08:02").sell("later", (10, 5), at=7 * 24 + 0.25).tick("10:01").lines)
        assert "loaded already" in platform.cumpana("preset", "romania", "--from", "2026-05-12").stderr
        outputs = platform.outputs("acks", "dayahead-auctions")
    assert {ack["status"] for ack in outputs.all("acks")} == {"accepted"}
    assert {a["day"]: a["minutes"] for a in outputs.all("dayahead-auctions")} == {"2026-05-05": 60, "2026-05-12": 15}

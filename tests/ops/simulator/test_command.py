import json
import os
import subprocess
import sys
from datetime import date
from itertools import islice
from pathlib import Path

import pytest
from click.testing import CliRunner

from ops.cli import main
from ops.simulator import simulate
from schemas.errors import UserError

COMMAND = [sys.executable, "-m", "ops", "simulate", "--day", "2026-05-04"]


def printed(seed, hash_seed, *further):
    arguments = [*COMMAND, "--seed", seed, "--units", "30", "--intervals", "12", *further]
    return subprocess.check_output(arguments, env=os.environ | {"PYTHONHASHSEED": hash_seed})


def test_the_same_arguments_give_the_same_bytes():
    assert printed("7", "1") == printed("7", "2") != printed("8", "1")


def test_they_do_under_the_terms_of_2024_too():
    further = "--terms", "2024", "--no-auctions", "--signal-seconds", "60"
    scenario = printed("7", "1", *further)
    assert b'"energy_bids"' in scenario and scenario == printed("7", "2", *further)


def test_the_readme_shows_what_its_example_gives():
    readme = (Path(__file__).parents[3] / "README.md").read_text()
    command, _, *rows, _ = readme.split("```console\n$ ")[1].split("\n```")[0].splitlines()
    printed = None
    for step in command.split("|"):
        printed = subprocess.check_output([*COMMAND[:3], *step.split()[1:]], input=printed)
    final = {line["key"]: line["value"] for line in map(json.loads, printed.splitlines())}.values()
    first = [value for value in final if value["interval"] == "2026-05-03T21:00:00Z"]
    fields = "product", "direction", "price", "mwh"
    assert [row.split()[3:7] for row in rows] == [[str(value[field]) for field in fields] for value in first]


def test_a_closed_pipe_ends_it_quietly():
    with subprocess.Popen(COMMAND, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())["topic"] == "register"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_a_month_has_all_its_days_and_then_a_settlement_run():
    arguments = ["simulate", "--month", "2028-02", "--units", "1", "--brps", "1", "--signal-seconds", "900"]
    lines = CliRunner().invoke(main, [*arguments, "--no-auctions"]).stdout.splitlines()
    values = [json.loads(line)["value"] for line in lines if '"topic":"clock"' not in line]
    assert len({value["interval"] for value in values if value["type"] == "exchange"}) == 29 * 96
    assert values[-1] == {"type": "settlement_run", "id": "settle-2028-02", "month": "2028-02", "basis": "measured"}


def test_messages_are_made_only_as_they_are_read():
    decades = simulate(date(2026, 5, 4), 1, units=5, days=20_000)
    assert len(list(islice(decades, 2000))) == 2000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "--day 2026-05-04 or --month"),
        ("--month 2026-05 --days 2", "leave out --day and --days"),
        ("--day 2026-02-30", "does not match"),
        ("--day 2026-05-04 --units 0", "--units"),
        ("--day 2026-05-04 --signal-seconds 901", "--signal-seconds"),
        ("--day 2026-05-04 --terms 2021", "'2020', '2024'"),
        ("--day 0001-01-01", "between 2000-01-02 and 2099-12-30"),
        ("--day 2026-05-04 --days 99999999999", "between 2000-01-02 and 2099-12-30"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(arguments, cause):
    result = CliRunner().invoke(main, ["simulate", *arguments.split()])
    assert result.exit_code and cause in result.stderr and not result.stdout


@pytest.mark.parametrize("name", ["units", "brps", "days", "intervals", "signal_seconds"])
def test_a_count_of_zero_is_refused_before_anything_is_read(name):
    with pytest.raises(UserError, match="not 0"):
        simulate(date(2026, 5, 4), 1, **{name: 0})

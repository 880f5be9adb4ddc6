"""`cumpana preset`."""

import shutil
import sys
from datetime import UTC, date, datetime
from pathlib import Path

import click

from handlers.register.history import Register
from infra.formats.context import Context
from infra.formats.submission import Submission
from infra.postgres.connection import Connection
from infra.scenario import open_scenario, read_scenario, scenario_line
from infra.settings import Settings
from ops.cli._parts.files import DAY
from ops.cli._parts.platform import data_option, in_database, run_against_platform
from ops.cli._parts.printing import say
from ops.presets.catalogue import PRESETS, Change, changes_of, starting_on
from schemas import calendar
from schemas.errors import UserError
from streams.audit.chain import sequence_state
from streams.files.delivery import deliver, destination


@click.command()
@click.argument("name", type=click.Choice(PRESETS))
@click.option("--from", "first", type=DAY, metavar="DAY", help="Change no day before this: older rules begin on it.")
@click.option("--backdate", is_flag=True, help="Change past and open days too, on a platform that has been used.")
@click.option("--sources", is_flag=True, help="Send nothing: list each value, its day and its source.")
@click.option("--print", "printed", is_flag=True, help="Send nothing: print the messages as a scenario.")
@click.option(
    "--before",
    "scenario",
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
    metavar="SCENARIO",
    help="Send nothing: print the messages at this scenario's first time mark, and then the scenario.",
)
@click.option("--at", type=calendar.parse_stamp, metavar="TIME", help="The time mark, for --print or the replay clock.")
@data_option
def command(
    name: str,
    first: datetime | None,
    backdate: bool,
    sources: bool,
    printed: bool,
    scenario: Path | None,
    at: datetime | None,
    data: Path | None,
) -> None:
    """Load a country's real rules, each from its own day, into a running platform.

    Loading them again changes nothing. To replay a scenario under them, with no servers:

    cumpana preset romania --before day.jsonl | cumpana replay -
    """
    if scenario and at:
        raise click.UsageError("--before takes the time mark from the scenario: leave out --at")
    changes = starting_on(first.date(), changes_of(name)) if first else changes_of(name)
    if sources:
        click.echo("\n".join(f"{_described(change)}\n    {change.source}" for change in changes))
    elif scenario:
        _print_before(changes, scenario)
    elif printed:
        _print(changes, at or datetime.now(UTC))
    else:
        _load(changes, Settings.find(data), at, backdate=backdate)


def _described(change: Change) -> str:
    values = ", ".join(f"{name} {str(value).lower()}" for name, value in change.values.items())
    return f"From {change.from_}: {values}"


def _print(changes: list[Change], at: datetime) -> None:
    sys.stdout.buffer.writelines(scenario_line(at, change.message()) for change in changes)


def _print_before(changes: list[Change], scenario: Path) -> None:
    """An earlier mark would make the replay pass, and publish, every interval in between."""
    with open_scenario(scenario) as lines:
        opening = next((text for line in lines if (text := line.removeprefix(b"\xef\xbb\xbf")).strip()), b"")
        if (record := next(read_scenario([opening], str(scenario)), None)) is None:
            raise UserError(f"{scenario} is empty")
        _print(changes, calendar.from_ms(record.mark_ms))
        sys.stdout.buffer.write(opening)
        shutil.copyfileobj(lines, sys.stdout.buffer)


def _load(changes: list[Change], settings: Settings, at: datetime | None, *, backdate: bool) -> None:
    target = run_against_platform(destination(settings))
    if not (missing := [change for change in changes if not _is_loaded(change, target.register)]):
        say("These rules are loaded already.")
        return
    untouched = in_database(settings, lambda connection: _first_untouched_day(connection, target.register))
    if untouched and missing[0].from_ < untouched and not backdate:
        raise UserError(
            f"this platform has been used, and rules from {missing[0].from_} would change days that are past or open. "
            f"Nothing was sent. Give --from {untouched} or a later day; or --backdate, to change those days too"
        )
    with Submission(Context()) as submission:
        for change in missing:
            submission.add(change.message(), _described(change))
        submission.problems.refuse_if_any()
        answer = run_against_platform(deliver(target, submission, at))
    say("\n".join([*map(_described, missing), *(f"note: {note}" for note in answer.notes)]))
    if answer.rejected:
        raise UserError("\n".join([f"the register rejected {answer.rejected} of these:", *map(str, answer.listed())]))
    say("Loaded." if answer.status == "accepted" else "Sent.")


def _is_loaded(change: Change, register: Register) -> bool:
    message = change.message()
    return any(known.value.id == message.id for known in register.history(type(message), message.subject))


async def _first_untouched_day(connection: Connection, register: Register) -> date | None:
    """The first day for which balancing has not opened. None if the register is all that the platform has been sent."""
    state = await sequence_state(connection)
    if state.clock is None or state.registrations <= register.version:
        return None
    today = calendar.day_of(state.clock)
    return today + (register.rules(today).balancing_opening_days + 1) * calendar.DAY

"""`cumpana compare`."""

import sys
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import click
from rich.console import Console
from rich.table import Table

from infra.formats.context import Context, Locale, Options
from infra.formats.numbers import plain_number
from infra.formats.problems import FileRefused, printable
from infra.formats.published import Figures, read_published
from ops.cli._parts.files import DAY, FILE, locale_option
from ops.cli._parts.platform import data_option, run_against_platform
from ops.cli._parts.printing import interval_label, json_option, say
from ops.cli._parts.source import basis_option, open_source, scenario_option
from schemas.calendar import stamp
from schemas.codec import encode
from schemas.errors import UserError
from streams.files.comparison import UNITS, Difference, differences, our_figures, usual_tolerance
from streams.files.exports import Basis

_DIFFERENT = 3


@click.command()
@click.argument("file", type=FILE)
@click.option("--tolerance", type=plain_number, metavar="NUMBER", help="By default, what rounding explains.")
@basis_option
@locale_option
@click.option("--day", type=DAY, metavar="DAY", help="The delivery day of an export whose title does not give it.")
@scenario_option
@data_option
@json_option
def command(
    file: Path,
    tolerance: Decimal | None,
    basis: Basis,
    locale: Locale | None,
    day: datetime | None,
    scenario: Path | None,
    data: Path | None,
    as_json: bool,
) -> None:
    """List the intervals in which our figures differ from published ones.

    FILE is an A84, A85, A86 or A44 document, or OPCOM's results export. The exit status is 3 if any interval differs.
    """
    try:
        with file.open("rb") as opened:
            published = read_published(opened, Context(Options(locale, day.date() if day else None)))
    except FileRefused as refused:
        raise UserError(f"{file} cannot be read:\n{refused}") from None

    async def fetch() -> Figures:
        async with open_source(data, scenario) as source:
            return await our_figures(source, published, basis)

    ours = run_against_platform(fetch())
    within = usual_tolerance(published) if tolerance is None else abs(tolerance)
    found = differences(ours, published, within)
    (_print_lines if as_json else _print_table)(found)
    intervals = {key[0] for key in ours.keys() | published.keys()}
    only_theirs = {difference.interval for difference in found if difference.ours is None}
    only_ours = {difference.interval for difference in found if difference.published is None}
    apart = {difference.interval for difference in found} - only_theirs - only_ours
    agreed = intervals - apart - only_theirs - only_ours
    say(
        f"Of {len(intervals)} intervals, {len(agreed)} agree within {within}, {len(apart)} differ, "
        f"{len(only_theirs)} are only in the file and {len(only_ours)} only ours.",
    )
    if found:
        sys.exit(_DIFFERENT)


def _by(difference: Difference) -> Decimal | None:
    return None if difference.ours is None or difference.published is None else difference.ours - difference.published


def _print_lines(found: list[Difference]) -> None:
    for difference in found:
        click.echo(encode(difference._asdict() | {"difference": _by(difference), "unit": UNITS[difference.figure]}))


def _print_table(found: list[Difference]) -> None:
    table = Table("Interval", "Zone", "Figure", box=None)
    for title in ("Ours", "Published", "Difference"):
        table.add_column(title, justify="right")
    for difference in found:
        amounts = ("-" if n is None else f"{n:f}" for n in (difference.ours, difference.published, _by(difference)))
        figure = f"{difference.figure} [{UNITS[difference.figure]}]"
        table.add_row(interval_label(stamp(difference.interval)), printable(difference.zone), figure, *amounts)
    if found:
        Console(markup=False).print(table)

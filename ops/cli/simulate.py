"""`cumpana simulate`."""

import calendar
import gc
import sys
from datetime import datetime

import click

from infra.scenario import scenario_line
from ops.cli._parts.simulation import terms_option
from ops.simulator import DEFAULT_BRPS, DEFAULT_UNITS, simulate
from schemas.codes import BalancingTerms

_COUNT = click.IntRange(min=1)


@click.command()
@click.option("--day", type=click.DateTime(["%Y-%m-%d"]), metavar="2026-05-04", help="The first delivery day.")
@click.option("--month", type=click.DateTime(["%Y-%m"]), metavar="2026-05", help="Every day of a month, settled.")
@click.option("--seed", default=1, show_default=True, help="The same arguments give the same bytes.")
@click.option("--units", type=_COUNT, default=DEFAULT_UNITS, show_default=True, help="Dispatchable units.")
@click.option("--brps", type=_COUNT, default=DEFAULT_BRPS, show_default=True, help="Balance responsible parties.")
@click.option("--days", type=_COUNT, help="Delivery days from --day on.  [default: 1]")
@click.option("--signal-seconds", type=click.IntRange(1, 900), default=4, show_default=True, help="Regulator's cycle.")
@click.option("--intervals", type=_COUNT, help="Stop after this many intervals.")
@click.option("--settle", is_flag=True, help="End with a settlement run for each month played.")
@click.option("--auctions/--no-auctions", default=True, help="The day-ahead and capacity auctions.  [default: on]")
@terms_option
def command(
    day: datetime | None,
    month: datetime | None,
    seed: int,
    units: int,
    brps: int,
    days: int | None,
    signal_seconds: int,
    intervals: int | None,
    settle: bool,
    auctions: bool,
    terms: BalancingTerms,
) -> None:
    """Print a plausible Romanian day or month as a scenario, for `replay` or `send`. Its parties are fictional."""
    if month and (day or days):
        raise click.UsageError("--month plays all of its days: leave out --day and --days")
    if month:
        day, days, settle = month, calendar.monthrange(month.year, month.month)[1], True
    if day is None:
        raise click.UsageError("say what to simulate: --day 2026-05-04 or --month 2026-05")
    # A day's offers live long and hold no cycles; the default thresholds would keep rescanning them.
    gc.set_threshold(50_000, 5, 5)
    messages = simulate(
        day.date(),
        seed,
        units=units,
        brps=brps,
        days=days or 1,
        signal_seconds=signal_seconds,
        intervals=intervals,
        settle=settle,
        auctions=auctions,
        terms=terms,
    )
    # Click ends the program quietly if the reader closes the pipe.
    sys.stdout.buffer.writelines(scenario_line(at, message) for at, message in messages)
    sys.stdout.buffer.flush()

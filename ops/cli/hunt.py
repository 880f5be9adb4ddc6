"""`cumpana hunt`."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from typing import get_args

import click

from infra.garbage import collect_rarely
from ops.cli._parts.notes import progress_bar
from ops.cli._parts.printing import say
from ops.hunt.month import generate
from ops.hunt.run import hunt
from ops.hunt.story import Era, as_scenario
from schemas.codec import encode

_SHOWN_PER_SEED = 5


@click.command()
@click.option("--seeds", type=click.IntRange(min=1), default=2000, show_default=True, help="How many months to play.")
@click.option("--first", type=click.IntRange(min=0), default=0, show_default=True, help="The first seed.")
@click.option("--jobs", type=click.IntRange(min=1), default=os.cpu_count(), help="Processes.  [default: one a core]")
@click.option(
    "--terms",
    type=click.Choice(get_args(Era)),
    default="2020",
    show_default=True,
    help="The balancing terms. With `changing`, they change within each month.",
)
@click.option("--scenario", type=click.IntRange(min=0), metavar="SEED", help="Print that month for `cumpana replay`.")
def command(seeds: int, first: int, jobs: int, terms: Era, scenario: int | None) -> None:
    """Play generated months, and list each breach of the market's invariants. It needs no servers.

    It exits with 1 if it finds any.
    """
    if scenario is not None:
        sys.stdout.buffer.writelines(as_scenario(generate(scenario, terms).messages()))
        return
    failed = 0
    with ProcessPoolExecutor(jobs, initializer=collect_rarely) as pool, progress_bar() as progress:
        months = pool.map(hunt, range(first, first + seeds), repeat(terms))
        for breaches in progress.track(months, total=seeds, description="Playing months"):
            failed += bool(breaches)
            for breach in breaches[:_SHOWN_PER_SEED]:
                click.echo(encode(breach._asdict()))
    say(f"{failed or 'None'} of {seeds} months broke an invariant.")
    sys.exit(1 if failed else 0)

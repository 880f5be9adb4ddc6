"""`cumpana drill`."""

import logging
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import click
from rich.console import Console
from rich.table import Table

from ops.cli._printing import json_option
from ops.cli._stopping import until_stopped
from ops.drill.run import Report, drill
from schemas.codec import encode
from schemas.errors import UserError


@click.command()
@click.option("--faults", type=click.IntRange(1, 1000), default=8, show_default=True)
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--units", type=click.IntRange(1), default=150, show_default=True)
@click.option("--intervals", type=click.IntRange(1), help="Play only that many, not the whole day.")
@click.option("--keep", type=click.Path(file_okay=False, path_type=Path), help="A new folder for the data and logs.")
@json_option
def command(faults: int, seed: int, units: int, intervals: int | None, keep: Path | None, as_json: bool) -> None:
    """Play a simulated day on a platform of its own, killing and freezing its parts, and check that nothing is lost."""
    if keep and keep.exists():
        raise UserError(f"{keep} exists; a drill needs a new folder")
    logging.disable(logging.CRITICAL)
    passed = False
    with until_stopped(), tempfile.TemporaryDirectory(prefix="cumpana-drill-") as folder:
        report = drill(keep or Path(folder), seed, faults, units, intervals, partial(click.echo, err=True))
        passed = not report.problems
        if as_json or not sys.stdout.isatty():
            click.echo(encode(report))
        else:
            _print(report)
    sys.exit(0 if passed else 1)


def _print(report: Report) -> None:
    table = Table("Fault", "Times", "Median recovery, s", "Longest, s")
    for name, seconds in sorted(report.recovery_seconds.items()):
        table.add_row(name, str(len(seconds)), f"{median(seconds):.1f}", str(max(seconds)))
    Console().print(table)
    click.echo(f"{report.records_in} records in, {report.records_out} out.")
    click.echo(
        "\n".join(report.problems[:20]) or "Nothing lost, repeated or out of order; the final values are replay's."
    )

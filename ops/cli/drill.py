"""`cumpana drill`."""

import logging
import sys
import tempfile
from pathlib import Path
from statistics import median

import click
from rich.console import Console
from rich.table import Table

from infra.settings import Clock
from ops.cli._parts.printing import json_option, say
from ops.cli._parts.simulation import terms_option
from ops.cli._parts.stopping import until_stopped
from ops.drill.cluster.earlier import earlier_program
from ops.drill.cluster.faults import CLUSTER_FAULTS
from ops.drill.cluster.run import ClusterReport, Plan, cluster_drill
from ops.drill.faults import FAULTS
from ops.drill.run import Report, drill
from schemas.codec import encode
from schemas.codes import BalancingTerms
from schemas.errors import UserError


@click.command()
@click.option(
    "--faults",
    type=click.IntRange(1, 1000),
    help=f"In all.  [default: one of each kind, {len(FAULTS)} with no --cluster]",
)
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--units", type=click.IntRange(1), default=150, show_default=True)
@click.option("--intervals", type=click.IntRange(1), help="Play only that many, not the whole day.")
@terms_option
@click.option("--keep", type=click.Path(file_okay=False, path_type=Path), help="A new folder for the data and logs.")
@click.option("--cluster", is_flag=True, help="On three brokers and a database with a standby. The next four need it.")
@click.option("--clock", type=click.Choice(["live", "replay"]), help="Only this one.  [default: both]")
@click.option("--only", metavar="WORDS", multiple=True, help="Only faults with that in their name. May be repeated.")
@click.option(
    "--upgrade-from",
    type=click.Path(exists=True, path_type=Path),
    help="An earlier release's `cumpana`, or a git checkout to take 0.1.0 from.  [default: this checkout]",
)
@click.option("--no-upgrade", is_flag=True, help="Run this release from the start.")
@json_option
def command(
    faults: int | None,
    seed: int,
    units: int,
    intervals: int | None,
    terms: BalancingTerms,
    keep: Path | None,
    cluster: bool,
    clock: Clock | None,
    only: tuple[str, ...],
    upgrade_from: Path | None,
    no_upgrade: bool,
    as_json: bool,
) -> None:
    """Play a simulated day on a platform of its own, killing and freezing its parts, and check that nothing is lost."""
    if not cluster and (clock or only or upgrade_from or no_upgrade):
        raise click.UsageError("--clock, --only, --upgrade-from and --no-upgrade need --cluster")
    if upgrade_from and no_upgrade:
        raise click.UsageError("give either --upgrade-from or --no-upgrade")
    if terms == "2024" and upgrade_from and upgrade_from.is_dir():
        raise click.UsageError("release 0.1.0 lacks the terms of 2024: give --upgrade-from an installed `cumpana`")
    no_upgrade |= terms == "2024" and not upgrade_from
    if keep and keep.exists():
        raise UserError(f"{keep} exists; a drill needs a new folder")
    logging.disable(logging.CRITICAL)
    passed = False
    with until_stopped(), tempfile.TemporaryDirectory(prefix="cumpana-drill-") as folder:
        report: Report | ClusterReport
        if cluster:
            kinds = _kinds(only)
            earlier = None if no_upgrade else earlier_program(upgrade_from, Path(folder, "earlier"))
            clocks: list[Clock] = [clock] if clock else ["live", "replay"]
            plan = Plan(clocks, faults or len(kinds), kinds, seed, units, intervals, earlier, terms)
            report = cluster_drill(keep or Path(folder), plan, say)
        else:
            report = drill(keep or Path(folder), seed, faults or len(FAULTS), units, intervals, say, terms)
        passed = not report.problems
        if as_json:
            click.echo(encode(report))
        elif isinstance(report, ClusterReport):
            _print_cluster(report)
        else:
            _print(report)
    sys.exit(0 if passed else 1)


def _kinds(only: tuple[str, ...]) -> list[str]:
    for words in only:
        if not any(words in name for name in CLUSTER_FAULTS):
            raise UserError(f"no fault has {words!r} in its name. They are: {', '.join(CLUSTER_FAULTS)}")
    return [name for name in CLUSTER_FAULTS if not only or any(words in name for words in only)]


def _print_times(report: Report, title: str | None = None) -> None:
    table = Table("Fault", "Times", "Median recovery, s", "Longest, s", title=title)
    for name, seconds in sorted(report.recovery_seconds.items()):
        table.add_row(name, str(len(seconds)), f"{median(seconds):.1f}", str(max(seconds)))
    Console().print(table)
    click.echo(f"{report.records_in} records in, {report.records_out} out.")


def _print(report: Report) -> None:
    _print_times(report)
    click.echo(
        "\n".join(report.problems[:20]) or "Nothing lost, repeated or out of order; the final values are replay's."
    )


def _print_cluster(report: ClusterReport) -> None:
    for clock, run in report.clocks.items():
        _print_times(run, f"The {clock} clock")
        if run.verify_differences is not None:
            click.echo(f"{run.lost} lost, {run.repeated} repeated, {run.late} wrongly late.")
            click.echo(f"`verify`: {run.verify_differences} differences, and {run.verify_explained} from the upgrade.")
            click.echo(f"Feeds got {run.feed_events} events, and resumed {run.feed_resumptions} times.")
        if run.gates:
            click.echo(f"{run.gates} gates fell, {run.gates_in_faults} of them during a fault.")
        click.echo(f"Over the target of {report.target_seconds} s: {'; '.join(run.over_target) or 'none'}.\n")
    click.echo("\n".join(report.problems[:20]) or "Nothing lost, repeated or wrongly late.")

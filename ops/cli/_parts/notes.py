"""Shows a settlement run, and writes its notes to a folder."""

import re
import sys
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import click
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

from infra.formats.problems import printable
from infra.notes.document import all_gaps, gather
from infra.notes.files import FORMATS, gaps_as_csv
from infra.notes.stored import StoredMonth
from ops.cli._parts.printing import say
from schemas.calendar import EARLIEST, INTERVAL, LATEST, ROMANIA, parse_stamp
from schemas.codec import encode
from schemas.errors import UserError
from schemas.settlement_results import RunOutcome, RunReport, SettlementNote

_GAPS_SHOWN = 12

out_option = click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Write each note with its lines to this folder."
)
format_option = click.option(
    "--format",
    "formats",
    type=click.Choice(list(FORMATS)),
    multiple=True,
    help="With --out; may be repeated.  [default: all three]",
)


def _checked_time(context: click.Context, parameter: click.Parameter, text: str | None) -> datetime | None:
    try:
        mark = parse_stamp(text) if text else None
        if mark and not EARLIEST <= mark < LATEST:
            raise ValueError(f"{text} is outside the years 2000 to 2099")
    except (ValueError, OverflowError) as error:
        raise UserError(f"--at is a time like 2026-06-05T06:00:00Z: {error}") from None
    return mark


at_option = click.option(
    "--at", metavar="TIME", callback=_checked_time, help="Under the replay clock: move time on to this moment first."
)


def checked_month(context: click.Context, parameter: click.Parameter, text: str) -> str:
    if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", text):
        raise UserError(f"{text!r} is not a month: write it like 2026-05")
    return text


def prepare_folder(out: Path | None, formats: Sequence[str]) -> None:
    if formats and out is None:
        raise click.UsageError("--format needs --out")
    try:
        if out:
            out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"cannot make the folder {out}: {error.strerror}") from None


def progress_bar() -> Progress:
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    return Progress(*columns, console=Console(stderr=True), disable=not sys.stderr.isatty())


async def write_notes(
    stored: StoredMonth, run: int, notes: list[SettlementNote], out: Path, formats: Sequence[str]
) -> None:
    with progress_bar() as progress:
        for note in progress.track(notes, description=f"Writing notes to {out}"):
            document = await gather(stored.fetch, note)
            for suffix in formats or FORMATS:
                _write(out / f"{document.file_stem}.{suffix}", FORMATS[suffix].write(document))
    _write(out / f"{stored.month}-run{run}-missing.csv", gaps_as_csv(await all_gaps(stored.fetch, stored.month, run)))


def _write(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None


def show_run(report: RunReport, outcome: RunOutcome, notes: list[SettlementNote], as_json: bool) -> None:
    if as_json:
        click.echo(encode({"run": report, "notes": notes}))
    else:
        _print_run(report, outcome, notes)
    if report.draft and not report.provisional:
        say(
            f"Run {report.run} is a draft, and has invoiced nothing: {report.draft_reason}. "
            f"`cumpana release {report.month} {report.run}` makes it binding.",
        )


def _print_run(report: RunReport, outcome: RunOutcome, notes: list[SettlementNote]) -> None:
    console, totals = Console(markup=False, highlight=False), outcome.totals
    provisional = ", provisional" if report.provisional else ", a draft" * report.draft
    console.print(f"{report.month}, run {report.run} on {report.basis} values{provisional}", style="bold")
    for kind, title, extra in (("brp", "BRP", "Redistribution"), ("bsp", "Provider", "Penalty")):
        headers = [
            "Receivable",
            "Payable",
            extra,
            "Net",
            *(["Change"] if any(note.differences for note in notes) else []),
        ]
        table = Table(title, *(Column(header, justify="right") for header in headers), box=None, header_style="dim")
        for note in (note for note in notes if note.kind == kind):
            amounts = [note.receivable, note.payable, note.redistribution if kind == "brp" else note.penalty, note.net]
            table.add_row(note.party, *map(_lei, amounts + ([note.differences.net] if note.differences else [])))
        if table.rows:
            console.print("", table)
    console.print(
        f"\n{outcome.intervals} intervals priced, {outcome.dual_intervals} of them with dual prices.",
        f"Balancing cost {_lei(totals.balancing_cost)} lei; redistributed to the BRPs {_lei(totals.redistributed)}.",
        f"The TSO is left with {_lei(-totals.extra_cost - totals.redistributed)} lei.",
        sep="\n",
    )
    if left := totals.remainders:
        console.print(
            f"Apart from that, it pays {_lei(-left.congestion)} for congestion, and keeps {_lei(left.penalties)} of "
            f"penalties and {_lei(left.undelivered)} on undelivered energy."
        )
        if left.reserves is not None:
            console.print(
                f"It pays {_lei(-left.reserves)} for contracted reserves; their fines are among the penalties."
            )
    if outcome.unclosed_intervals:
        console.print(f"The energy balance does not close in {outcome.unclosed_intervals} intervals.", style="yellow")
    _show_gaps(console, outcome)


def _show_gaps(console: Console, outcome: RunOutcome) -> None:
    if not outcome.missing:
        console.print("Nothing was missing.")
        return
    counts = ", ".join(f"{count} × {lack.replace('_', ' ')}" for lack, count in outcome.missing_counts.items())
    console.print(f"\nMissing: {counts}", style="yellow")
    table = Table("What", "Of", "From", "Until", Column("Intervals", justify="right"), box=None, header_style="dim")
    # Readings first: they are what a party can still supply.
    for gap in sorted(outcome.missing, key=lambda gap: gap.lack == "exchange_term")[:_GAPS_SHOWN]:
        times = (f"{moment.astimezone(ROMANIA):%m-%d %H:%M}" for moment in (gap.start, gap.end))
        intervals = (gap.end - gap.start) // INTERVAL
        table.add_row(gap.lack.replace("_", " "), printable(gap.subject), *times, str(intervals))
    console.print(table)
    if len(outcome.missing) > _GAPS_SHOWN or not outcome.missing_is_whole:
        console.print("There is more: `cumpana notes MONTH --out DIR` writes the whole list.", style="dim")


def _lei(amount: Decimal | None) -> str:
    return "-" if amount is None else f"{amount + 0:,.2f}".replace(",", " ")

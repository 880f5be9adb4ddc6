"""`cumpana notes`."""

from collections.abc import Sequence
from pathlib import Path

import click

from infra.notes.stored import StoredMonth
from infra.postgres.connection import Connection
from infra.settings import Settings
from ops.cli._parts.notes import checked_month, format_option, out_option, prepare_folder, show_run, write_notes
from ops.cli._parts.platform import data_option, in_database
from ops.cli._parts.printing import json_option
from schemas.errors import UserError
from schemas.settlement_results import RunReport, SettlementNote


@click.command()
@click.argument("month", callback=checked_month)
@click.option("--run", type=click.IntRange(min=1), help="The run's number.  [default: the latest]")
@click.option("--party", help="Only this party's notes.")
@out_option
@format_option
@data_option
@json_option
def command(
    month: str,
    run: int | None,
    party: str | None,
    out: Path | None,
    formats: Sequence[str],
    data: Path | None,
    as_json: bool,
) -> None:
    """Show the notes of a month that has been settled, or write them as files. MONTH is like 2026-05."""
    prepare_folder(out, formats)

    async def work(connection: Connection) -> None:
        stored = StoredMonth(connection, month)
        done = {report.run: (report, report.outcome) for report in await stored.values(RunReport) if report.outcome}
        if not done:
            raise UserError(f"{month} has not been settled: run `cumpana settle {month}`")
        if (number := run or max(done)) not in done:
            raise UserError(f"{month} has no finished run {number}; its latest is {max(done)}")
        notes = [note for note in await stored.values(SettlementNote, f"{number}/") if party in (None, note.party)]
        if party and not notes:
            raise UserError(f"run {number} of {month} has no note for {party}")
        if out:
            await write_notes(stored, number, notes, out, formats)
        show_run(*done[number], notes, as_json)

    in_database(Settings.find(data), work, prepared=True)

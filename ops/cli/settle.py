"""`cumpana settle`."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import click

from infra.notes.stored import StoredMonth
from infra.postgres.connection import Connection
from infra.settings import Settings
from ops.cli._parts import notes as note_parts
from ops.cli._parts.platform import data_option, in_database
from ops.cli._parts.printing import json_option
from ops.settling import settle
from schemas.settlement import Basis
from schemas.settlement_results import RunReport, SettlementNote


@click.command()
@click.argument("month", callback=note_parts.checked_month)
@click.option(
    "--basis",
    type=click.Choice(["measured", "approved"]),
    default="measured",
    show_default=True,
    help="An approved run prefers approved readings.",
)
@click.option("--draft", is_flag=True, help="Invoice nothing until `cumpana release`.")
@note_parts.at_option
@note_parts.out_option
@note_parts.format_option
@data_option
@json_option
def command(
    month: str,
    basis: Basis,
    draft: bool,
    at: datetime | None,
    out: Path | None,
    formats: Sequence[str],
    data: Path | None,
    as_json: bool,
) -> None:
    """Settle a month and issue its notes. MONTH is like 2026-05.

    Each call is a new run, kept for ever; it carries on if this command is interrupted.
    `cumpana notes` shows a run again without making another.
    """
    note_parts.prepare_folder(out, formats)
    settings = Settings.find(data)

    async def work(connection: Connection) -> None:
        with note_parts.progress_bar() as progress:
            bar = progress.add_task("Waiting for the sequencer and a worker", total=None)

            def advance(run: RunReport) -> None:
                progress.update(bar, description=f"Settling {month}, days", completed=run.days_done, total=run.days)

            report, outcome = await settle(settings, connection, month, basis, at, advance, draft)
        stored = StoredMonth(connection, month)
        notes = await stored.values(SettlementNote, f"{report.run}/")
        if out:
            await note_parts.write_notes(stored, report.run, notes, out, formats)
        note_parts.show_run(report, outcome, notes, as_json)

    in_database(settings, work)

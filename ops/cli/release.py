"""`cumpana release`."""

from datetime import datetime
from pathlib import Path

import click

from infra.notes.stored import StoredMonth
from infra.postgres.connection import Connection
from infra.settings import Settings
from ops.cli._parts.notes import at_option, checked_month, show_run
from ops.cli._parts.platform import data_option, in_database
from ops.cli._parts.printing import json_option
from ops.settling import release
from schemas.settlement_results import RunReport, SettlementNote


@click.command()
@click.argument("month", callback=checked_month)
@click.argument("run", type=click.IntRange(min=1, max=1_000_000))
@at_option
@data_option
@json_option
def command(month: str, run: int, at: datetime | None, data: Path | None, as_json: bool) -> None:
    """Make a draft run binding: its notes open their terms, and are invoiced. MONTH is like 2026-05."""
    settings = Settings.find(data)

    async def work(connection: Connection) -> None:
        await release(settings, connection, month, run, at)
        stored = StoredMonth(connection, month)
        [report] = [report for report in await stored.values(RunReport) if report.run == run]
        assert report.outcome is not None
        show_run(report, report.outcome, await stored.values(SettlementNote, f"{run}/"), as_json)

    in_database(settings, work)

"""`cumpana verify`."""

import sys
from pathlib import Path

import click

from infra.settings import Settings
from ops.cli._parts.period import period_options
from ops.cli._parts.platform import archive_folders, archive_option, data_option, in_database
from ops.cli._parts.printing import json_option
from schemas.codec import encode
from streams.audit.period import Period
from streams.audit.verify import Difference, verify


@click.command()
@period_options
@archive_option
@data_option
@json_option
def command(period: Period, archive: Path | None, data: Path | None, as_json: bool) -> None:
    """Recompute a period from the journal, and list what differs from what was published.

    It also checks every journal row against its digest. It exits with 1 if it finds damage.
    What an earlier release published under other rules is listed too, and is no damage.
    The period's archived months are read from their files.
    """

    def report(difference: Difference) -> None:
        why = f" (explained: release {difference.written_by} wrote it)" if difference.written_by else ""
        click.echo(encode(difference) if as_json else f"{difference.where!r}: {difference.what}{why}")

    folders = archive_folders(archive, data)
    verdict = in_database(Settings.find(data), lambda connection: verify(connection, period, report, folders))
    summary = (
        f"{verdict.differences or 'No'} differences in {verdict.values} values of {verdict.books} books, "
        f"and {verdict.rows} journal rows.\nThe digest at row {verdict.last_seq} is {verdict.digest or 'empty'}."
    )
    if verdict.explained:
        summary += (
            f"\n{verdict.explained} more are explained by the change to release {verdict.release}. Those values "
            "stand; `cumpana restate` can revise them."
        )
    summary += "".join(f"\nNot checked: {what}." for what in verdict.not_checked)
    click.echo(encode(verdict) if as_json else summary)
    sys.exit(1 if verdict.differences else 0)

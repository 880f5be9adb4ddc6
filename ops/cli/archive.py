"""`cumpana archive`."""

import sys
from pathlib import Path

import click

from infra.archive_file import BadArchive
from infra.postgres.archive.catalogue import Archive, moving_alone, open_file, read_archives
from infra.postgres.archive.tables import stored_bytes, vacuum
from infra.postgres.connection import Connection
from infra.settings import Settings
from ops.cli._parts.notes import checked_month
from ops.cli._parts.platform import archive_folders, archive_option, data_option, in_database
from ops.cli._parts.printing import json_option
from schemas.codec import encode
from streams.archive.archiving import archive_month, restore_month


def _checked_months(context: click.Context, parameter: click.Parameter, months: tuple[str, ...]) -> list[str]:
    return sorted({checked_month(context, parameter, month) for month in months})


_months_argument = click.argument("months", metavar="MONTH...", nargs=-1, required=True, callback=_checked_months)


@click.group()
def command() -> None:
    """Move old months from PostgreSQL to files, and back, while the platform runs."""


@command.command()
@_months_argument
@click.option("--anyway", is_flag=True, help="Even if it is not invoiced, has waiting readings, or fails its digests.")
@archive_option
@data_option
def create(months: list[str], anyway: bool, archive: Path | None, data: Path | None) -> None:
    """Write each month to a file, check the file, and delete its rows. If this is cut short, run it again."""

    async def work(connection: Connection) -> None:
        for month in months:
            removed = await archive_month(connection, month, archive_folders(archive, data), anyway=anyway)
            made = (await read_archives(connection))[month]
            click.echo(f"{month} is in {made.file} ({made.bytes / 1e6:.1f} MB), and {removed} rows were deleted.")
        click.echo("Backups no longer hold these rows: keep a second copy of each file.")

    in_database(Settings.find(data), work, prepared=True)


@command.command()
@_months_argument
@archive_option
@data_option
def restore(months: list[str], archive: Path | None, data: Path | None) -> None:
    """Bring each month back from its file, which stays. Whatever waited for it goes on."""

    async def work(connection: Connection) -> None:
        for month in months:
            returned = await restore_month(connection, month, archive_folders(archive, data))
            if returned is None:
                click.echo(f"{month} is not archived in this database: there is nothing to bring back.")
            else:
                click.echo(f"{month} is back, with {returned} rows.")

    in_database(Settings.find(data), work, prepared=True)


@command.command("list")
@click.option("--check", is_flag=True, help="Read each file, and exit with 1 if any is not as it was written.")
@archive_option
@data_option
@json_option
def list_months(check: bool, archive: Path | None, data: Path | None, as_json: bool) -> None:
    """List the archived months and their files."""
    sound = True
    for made in in_database(Settings.find(data), read_archives, prepared=True).values():
        problem = _problem(made, archive_folders(archive, data)) if check else None
        sound &= problem is None
        if as_json:
            click.echo(encode(made._asdict() | {"sha256": made.sha256.hex()} | ({"problem": problem} if check else {})))
        else:
            click.echo(f"{made.month}  {made.bytes / 1e6:7.1f} MB  {problem or made.file}")
    sys.exit(0 if sound else 1)


@command.command()
@data_option
def shrink(data: Path | None) -> None:
    """Return the room of deleted rows to the system. The market stands still meanwhile.

    Without this, PostgreSQL keeps that room, and fills it with new rows.
    """

    async def work(connection: Connection) -> None:
        async with moving_alone(connection):
            before = await stored_bytes(connection)
            await vacuum(connection, rewrite=True)
            click.echo(
                f"The tables took {before / 1e6:.1f} MB, and take {await stored_bytes(connection) / 1e6:.1f} MB."
            )

    in_database(Settings.find(data), work, prepared=True)


def _problem(archive: Archive, folders: list[Path]) -> str | None:
    try:
        with open_file(archive, folders):
            return None
    except BadArchive as error:
        return str(error)

"""`cumpana backup`."""

from pathlib import Path

import click

from infra.postgres.archive.catalogue import Archive, read_archives
from infra.postgres.backup import back_up
from infra.postgres.connection import connected
from infra.settings import Settings
from ops.cli._parts.platform import data_option, run_against_platform


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@data_option
def command(file: Path, data: Path | None) -> None:
    """Copy the journal, the results and the tokens of a running platform to FILE."""

    async def work(dsn: str) -> list[Archive]:
        await back_up(dsn, file)
        async with connected(dsn) as connection:
            return list((await read_archives(connection)).values())

    archives = run_against_platform(work(Settings.find(data).postgres))
    click.echo(f"Wrote {file}.", err=True)
    for archive in archives:
        click.echo(f"{archive.month} is not in it: keep {archive.file} too.", err=True)

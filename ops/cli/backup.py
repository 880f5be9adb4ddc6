"""`cumpana backup`."""

from pathlib import Path

import click

from infra.postgres.archive.catalogue import read_archives
from infra.postgres.backup import back_up
from infra.settings import Settings
from ops.cli._parts.platform import data_option, in_database, run_against_platform
from ops.cli._parts.printing import say


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@data_option
def command(file: Path, data: Path | None) -> None:
    """Copy the journal, the results and the tokens of a running platform to FILE."""
    settings = Settings.find(data)
    run_against_platform(back_up(settings.postgres, file))
    archives = in_database(settings, read_archives)
    say(f"Wrote {file}.")
    for archive in archives.values():
        say(f"{archive.month} is not in it: keep {archive.file} too.")

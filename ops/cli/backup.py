"""`cumpana backup`."""

from pathlib import Path

import click

from infra.postgres.backup import back_up
from infra.settings import Settings
from ops.cli._platform import data_option, run_against_platform


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@data_option
def command(file: Path, data: Path | None) -> None:
    """Copy the journal, the results and the tokens of a running platform to FILE."""
    run_against_platform(back_up(Settings.find(data).postgres, file))
    click.echo(f"Wrote {file}.", err=True)

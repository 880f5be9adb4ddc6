"""`cumpana restore`."""

from pathlib import Path

import click

from infra.embedded.postgres import PostgresServer
from infra.postgres.backup import readers_of, restore
from infra.settings import Settings
from ops.cli._platform import run_against_platform


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    help="A new folder, for `cumpana up`. Without it, the empty database CUMPANA_POSTGRES is used.",
)
def command(file: Path, data: Path | None) -> None:
    """Load a backup. Started on a new, empty Kafka, the platform then publishes all its outputs again."""
    if data is None:
        run_against_platform(restore(Settings.find().postgres, file))
    else:
        server = PostgresServer(data, programs=readers_of(file)[0])
        try:
            server.start()
            run_against_platform(restore(server.dsn, file))
        finally:
            server.stop()
    click.echo(f"Restored {file}.", err=True)

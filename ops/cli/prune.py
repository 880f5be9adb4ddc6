"""`cumpana prune`."""

from datetime import timedelta
from pathlib import Path

import click

from infra.settings import Settings
from ops.cli._parts.platform import data_option, in_database
from schemas.topics import OUTPUTS
from streams.archive.pruning import SNAPSHOT_TOPICS, prune_kafka, prune_snapshots

_days_option = click.option(
    "--keep-days", "days", type=click.IntRange(0, 36_500), required=True, help="Nothing younger is deleted."
)


@click.group()
def command() -> None:
    """Delete for good what is old and no longer needed, while the platform runs."""


@command.command()
@_days_option
@data_option
def snapshots(days: int, data: Path | None) -> None:
    """Delete from PostgreSQL the revisions of merit orders, running prices and the like that a later one replaced."""
    count = in_database(Settings.find(data), lambda database: prune_snapshots(database, timedelta(days)), prepared=True)
    click.echo(f"Deleted {count} superseded revisions.")


@command.command()
@_days_option
@click.option("--all-outputs", is_flag=True, help="Acks, transactions and every other output topic too.")
@data_option
def kafka(days: int, all_outputs: bool, data: Path | None) -> None:
    """Delete from Kafka the old inputs that are journaled, and the old snapshots. PostgreSQL is not changed."""
    settings, topics = Settings.find(data), OUTPUTS if all_outputs else SNAPSHOT_TOPICS
    deleted = in_database(
        settings, lambda database: prune_kafka(settings, database, timedelta(days), topics), prepared=True
    )
    click.echo(
        "\n".join(f"{topic}: deleted {count} offsets" for topic, count in deleted.items()) or "Nothing to delete."
    )

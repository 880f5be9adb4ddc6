"""`cumpana move`."""

from pathlib import Path

import click

from ops.cli._parts.platform import data_option, run_against_platform
from ops.cli._parts.printing import say
from ops.cli._parts.servers import servers_of
from streams.prepare import prepare


@click.command()
@data_option
def command(data: Path | None) -> None:
    """Bind the database to the new, empty Kafka that CUMPANA_KAFKA names. Stop every role first.

    The roles then read its inputs from their start, and publish every output to it again.
    What the old cluster holds and the platform has not read is left behind.
    """
    with servers_of(data) as settings:
        run_against_platform(prepare(settings, moving=True))
    say("The database now belongs to this Kafka. Start the roles.")

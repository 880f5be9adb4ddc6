"""`cumpana journal`."""

import sys
from pathlib import Path

import click

from infra.postgres.connection import Connection
from infra.settings import Settings
from ops.cli._parts.period import period_options
from ops.cli._parts.platform import data_option, in_database
from schemas.codec import encode
from streams.audit.export import export_scenario
from streams.audit.period import Period
from streams.audit.senders import sendings


@click.command()
@period_options
@click.option("--senders", is_flag=True, help="Print instead who sent each message through the gateway.")
@click.option("--token", type=int, metavar="ID", help="With --senders, only what this token sent.")
@data_option
def command(period: Period, senders: bool, token: int | None, data: Path | None) -> None:
    """Print a period as a scenario, for `cumpana replay` or `cumpana send`."""
    if token is not None and not senders:
        raise click.UsageError("--token goes with --senders")

    async def run(connection: Connection) -> None:
        if senders:
            for sending in await sendings(connection, period, token):
                sys.stdout.buffer.write(encode(sending) + b"\n")
        else:
            async for line in export_scenario(connection, period):
                sys.stdout.buffer.write(line)

    in_database(Settings.find(data), run, prepared=True)

"""`cumpana journal`."""

import sys
from pathlib import Path

import click

from infra.postgres.connection import connected
from infra.postgres.platform import read_platform
from infra.settings import Settings
from ops.cli._period import period_options
from ops.cli._platform import data_option, run_against_platform
from streams.audit.export import export_scenario
from streams.audit.period import Period


@click.command()
@period_options
@data_option
def command(period: Period, data: Path | None) -> None:
    """Print a period as a scenario, for `cumpana replay` or `cumpana send`."""

    async def run(settings: Settings) -> None:
        async with connected(settings.postgres) as connection:
            await read_platform(connection)
            async for line in export_scenario(connection, period):
                sys.stdout.buffer.write(line)

    run_against_platform(run(Settings.find(data)))

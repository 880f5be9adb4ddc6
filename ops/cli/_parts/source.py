"""Where `export` and `compare` take the latest values from: a running platform, or a replay."""

import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from infra.formats.out.publications import Span
from infra.notes.stored import every_value
from infra.postgres.connection import Connection, connected
from infra.scenario import open_scenario, read_scenario
from infra.settings import Settings
from ops.cli._parts.files import FILE
from schemas.codec import encode
from streams.files.exports import BASES, Source

scenario_option = click.option("--scenario", type=FILE, help="Take the values from a replay of this, with no servers.")
basis_option = click.option(
    "--basis",
    type=click.Choice(BASES),
    default="latest",
    help="Which imbalance figures. By default the final ones where there are any, and else the estimates.",
)


@asynccontextmanager
async def open_source(data: Path | None, scenario: Path | None) -> AsyncIterator[Source]:
    if scenario:
        yield _replayed(scenario)
        return
    # One snapshot, so that an export never mixes two settlement runs' pages.
    async with (
        connected(Settings.find(data).postgres) as connection,
        connection.transaction(isolation="repeatable_read", readonly=True),
    ):
        yield partial(_stored, connection)


async def _stored(connection: Connection, topic: str, span: Span) -> list[Mapping[str, Any]]:
    return [json.loads(value) for value in await every_value(connection, topic, span)]


def _replayed(scenario: Path) -> Source:
    from streams.replay import replay  # it loads every market, which nothing else here needs

    with open_scenario(scenario) as lines:
        latest = {(output.topic, output.key): output for output in replay(read_scenario(lines, str(scenario)))}

    async def replayed(topic: str, span: Span) -> list[Mapping[str, Any]]:
        start, end = span
        found = [output for output in latest.values() if output.topic == topic and start <= output.at < end]
        return [json.loads(encode(output)) for output in sorted(found, key=lambda output: (output.at, output.key))]

    return replayed

"""`cumpana recover`."""

import sys
from functools import partial
from pathlib import Path

import click

from infra.postgres.connection import connected
from infra.postgres.platform import Platform
from infra.settings import Settings
from ops.cli._parts.platform import data_option, run_against_platform
from ops.cli._parts.printing import json_option
from ops.cli._parts.servers import servers_of
from schemas.codec import encode
from schemas.topics import INPUT_TOPICS
from streams.guard.recovery import accept_topic, catch_up_with_kafka, unconfirmed
from streams.prepare import prepare

_MEANINGS = {
    "revised": "has been revised since",
    "unmatched": "has not come out again; subscribers still hold it",
}

_say = partial(click.echo, err=True)


@click.command()
@click.option("--topic", type=click.Choice(INPUT_TOPICS), help="Go on with what this input topic still holds.")
@click.option("--report", is_flag=True, help="Only list what was published and has not come out the same since.")
@data_option
@json_option
def command(topic: str | None, report: bool, data: Path | None, as_json: bool) -> None:
    """Go on after the database has fallen behind Kafka, or an input topic has lost records.

    A database falls behind when an asynchronous standby is promoted, or a backup is restored. If the server that has
    the lost commits can be brought back, do that instead. Otherwise this lets the roles read the inputs again from
    where the database stands. An output that comes out the same is not published twice, and any other gets a higher
    revision than subscribers have seen.
    """
    if topic and report:
        raise click.UsageError("give --topic or --report, not both")

    async def run(settings: Settings) -> None:
        platform = await prepare(settings)
        if topic:
            await _accept(settings, topic)
        elif report:
            await _report(settings, as_json or not sys.stdout.isatty())
        else:
            await _catch_up(settings, platform)

    with servers_of(data) as settings:
        run_against_platform(run(settings))


async def _catch_up(settings: Settings, platform: Platform) -> None:
    async with connected(settings.postgres) as connection:
        orphans = await catch_up_with_kafka(settings, connection, platform)
    if orphans is None:
        _say("The database is not behind Kafka. Nothing was changed.")
    else:
        _say(f"The roles can go on. {orphans} outputs had been published from the lost commits.")
        _say("Once they have caught up, `cumpana recover --report` lists any that did not come out the same.")


async def _accept(settings: Settings, topic: str) -> None:
    async with connected(settings.postgres) as connection:
        moved = await accept_topic(settings, connection, topic)
    for partition, offset in moved.items():
        _say(f"Partition {partition} of {topic} will be read from offset {offset}.")
    _say("Start the roles that have stopped." if moved else f"{topic} has lost nothing. Nothing was changed.")


async def _report(settings: Settings, piped: bool) -> None:
    async with connected(settings.postgres) as connection:
        found = await unconfirmed(connection)
    for each in found:
        said = f"{each.topic} {each.key!r}: revision {each.orphan_revision} {_MEANINGS[each.status]}"
        click.echo(encode(each) if piped else said)
    _say(f"{len(found) or 'No'} values differ from what was published before a recovery.")

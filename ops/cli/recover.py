"""`cumpana recover`."""

from pathlib import Path

import click

from infra.postgres.platform import Platform
from infra.settings import Settings
from ops.cli._parts.platform import data_option, in_database, run_against_platform
from ops.cli._parts.printing import json_option, say
from ops.cli._parts.servers import servers_of
from schemas.codec import encode
from schemas.topics import INPUT_TOPICS
from streams.guard.recovery import accept_topic, catch_up_with_kafka, unconfirmed
from streams.prepare import prepare

_MEANINGS = {
    "revised": "has been revised since",
    "unmatched": "has not come out again; subscribers still hold it",
}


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
    with servers_of(data) as settings:
        platform = run_against_platform(prepare(settings))
        if topic:
            _accept(settings, topic)
        elif report:
            _report(settings, as_json)
        else:
            _catch_up(settings, platform)


def _catch_up(settings: Settings, platform: Platform) -> None:
    orphans = in_database(settings, lambda connection: catch_up_with_kafka(settings, connection, platform))
    if orphans is None:
        say("The database is not behind Kafka. Nothing was changed.")
    else:
        say(f"The roles can go on. {orphans} outputs had been published from the lost commits.")
        say("Once they have caught up, `cumpana recover --report` lists any that did not come out the same.")


def _accept(settings: Settings, topic: str) -> None:
    moved = in_database(settings, lambda connection: accept_topic(settings, connection, topic))
    for partition, offset in moved.items():
        say(f"Partition {partition} of {topic} will be read from offset {offset}.")
    say("Start the roles that have stopped." if moved else f"{topic} has lost nothing. Nothing was changed.")


def _report(settings: Settings, as_json: bool) -> None:
    found = in_database(settings, unconfirmed)
    for each in found:
        said = f"{each.topic} {each.key!r}: revision {each.orphan_revision} {_MEANINGS[each.status]}"
        click.echo(encode(each) if as_json else said)
    say(f"{len(found) or 'No'} values differ from what was published before a recovery.")

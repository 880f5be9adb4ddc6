"""`cumpana tail`."""

import sys
from contextlib import aclosing
from pathlib import Path

import click
import msgspec

from infra.kafka.following import follow
from infra.settings import Settings
from ops.cli._parts.platform import data_option, run_against_platform
from ops.cli._parts.printing import Printer, json_option, printer
from ops.cli._parts.stopping import until_stopped
from schemas.codec import encode
from schemas.topics import INPUT_TOPICS, OUTPUTS


@click.command()
@click.argument("topic", type=click.Choice([*sorted(OUTPUTS), *INPUT_TOPICS]), metavar="TOPIC")
@click.option("--new", is_flag=True, help="Skip what the topic holds already.")
@click.option("--exit", "to_end", is_flag=True, help="Stop at the topic's present end.")
@data_option
@json_option
def command(topic: str, new: bool, to_end: bool, data: Path | None, as_json: bool) -> None:
    """Print a topic from its start, and follow it."""
    with until_stopped():
        run_against_platform(_tail(Settings.find(data), topic, printer(as_json), not new, to_end))


async def _tail(settings: Settings, topic: str, show: Printer, from_start: bool, to_end: bool) -> None:
    async with aclosing(follow(settings, [topic], from_start=from_start, to_end=to_end)) as batches:
        async for records in batches:
            for record in records:
                key = record.key.decode(errors="replace") if record.key else None
                show(topic, key, record.value if topic in OUTPUTS else _as_object(record.value or b""))
            sys.stdout.flush()


def _as_object(value: bytes) -> bytes:
    """Anyone may write anything to an input topic."""
    try:
        msgspec.json.decode(value.decode(), type=dict[str, msgspec.Raw])
    except (ValueError, RecursionError, msgspec.DecodeError):
        return encode({"unreadable": value.decode(errors="replace")})
    return msgspec.json.format(value, indent=-1)

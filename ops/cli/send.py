"""`cumpana send`."""

import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from infra.kafka.clients import producer, started
from infra.kafka.sending import Sender
from infra.scenario import open_scenario, read_scenario
from infra.settings import Settings
from ops.cli._platform import data_option, run_against_platform
from schemas.record import Record


@click.command()
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(True, dir_okay=False, allow_dash=True, path_type=Path)
)
@data_option
def command(files: tuple[Path, ...], data: Path | None) -> None:
    """Put scenarios on the input topics. A file with a broken line is not sent at all."""
    settings = Settings.find(data)
    with tempfile.NamedTemporaryFile() as piped:
        if Path("-") in files:
            shutil.copyfileobj(sys.stdin.buffer, piped)
            piped.flush()
        paths = [Path(piped.name) if file == Path("-") else file for file in files]
        count = sum(1 for _ in _records(paths))
        run_against_platform(_send(settings, _records(paths)))
    click.echo(f"Sent {count} records.", err=True)


def _records(paths: Iterable[Path]) -> Iterator[Record]:
    for path in paths:
        with open_scenario(path) as lines:
            yield from read_scenario(lines, str(path))


async def _send(settings: Settings, records: Iterable[Record]) -> None:
    async with started(producer(settings)) as kafka:
        sender = Sender(kafka)
        for record in records:
            await sender.send(record.topic, record.data or b"", record.mark_ms)
        await sender.flush()

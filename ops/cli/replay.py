"""`cumpana replay`."""

import gc
import io
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from infra.scenario import open_scenario, read_scenario
from ops.cli._printing import json_option, printer
from schemas.codec import encode
from schemas.message import Output
from schemas.topics import OUTPUTS
from streams.replay import replay


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path))
@click.option("--topic", "topics", multiple=True, type=click.Choice(sorted(OUTPUTS)), help="Print only these topics.")
@json_option
def command(file: Path, topics: tuple[str, ...], as_json: bool) -> None:
    """Run a scenario through the market rules, with no servers.

    Piped, it prints every output as a line {"topic", "key", "value"}. On a terminal it prints a table of
    each topic's final values; of acks, only the rejections unless --topic asks for them.
    """
    # Books are long-lived and nearly free of cycles; the default thresholds spend a third of the time rescanning them.
    gc.set_threshold(200_000, 50, 100)
    show = printer(as_json)
    if not sys.stdout.isatty():
        # Buffered even under PYTHONUNBUFFERED, which would cost a system call for each output.
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(io.FileIO(sys.stdout.fileno(), "w", closefd=False), 1 << 16))
    with open_scenario(file) as lines:
        outputs: Iterable[Output] = replay(read_scenario(lines, str(file)))
        if topics:
            outputs = (output for output in outputs if output.topic in topics)
        if sys.stdout.isatty() and not as_json:
            outputs = _final_values(outputs, every_ack=bool(topics))
        for output in outputs:
            show(output.topic, output.key, encode(output))
    sys.stdout.flush()


def _final_values(outputs: Iterable[Output], *, every_ack: bool) -> list[Output]:
    latest = {(output.topic, output.key): output for output in outputs}
    shown = [output for output in latest.values() if every_ack or getattr(output, "status", "") != "accepted"]
    # The prices come last, where the terminal stops scrolling.
    return sorted(shown, key=lambda output: (output.topic == "imbalance-prices", output.topic, output.at))

"""`cumpana replay`."""

import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import click
import msgspec

from infra.garbage import collect_rarely, leave_to_the_system
from infra.scenario import open_scenario, read_scenario
from ops.cli._parts.printing import json_option, printer
from schemas.codec import encode
from schemas.message import Output
from schemas.topics import OUTPUTS
from streams.replay import Replay


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path))
@click.option("--topic", "topics", multiple=True, type=click.Choice(sorted(OUTPUTS)), help="Print only these topics.")
@json_option
def command(file: Path, topics: tuple[str, ...], as_json: bool) -> None:
    """Run a scenario through the market rules, with no servers.

    Piped, it prints every output as a line {"topic", "key", "value"}. On a terminal it prints a table of
    each topic's final values; of acks, only the rejections unless --topic asks for them.
    """
    collect_rarely()
    run = Replay()
    with open_scenario(file) as lines:
        outputs: Iterable[Output] = run.play(read_scenario(lines, str(file)))
        if topics:
            outputs = (output for output in outputs if output.topic in topics)
        if not as_json:
            show = printer(as_json)
            for output in _final_values(outputs, every_ack=bool(topics)):
                show(output.topic, output.key, encode(output))
        else:
            _print_lines(outputs)
    leave_to_the_system(run)


class _Line(msgspec.Struct, gc=False):
    topic: str
    key: str
    value: Output


def _print_lines(outputs: Iterable[Output]) -> None:
    encoder, lines = msgspec.json.Encoder(), (_Line(output.topic, output.key, output) for output in outputs)
    while chunk := encoder.encode_lines(islice(lines, 200)):
        sys.stdout.buffer.write(chunk)
    sys.stdout.flush()


def _final_values(outputs: Iterable[Output], *, every_ack: bool) -> list[Output]:
    latest = {(output.topic, output.key): output for output in outputs}
    shown = [output for output in latest.values() if every_ack or getattr(output, "status", "") != "accepted"]
    # The prices come last, where the terminal stops scrolling.
    return sorted(shown, key=lambda output: (output.topic == "imbalance-prices", output.topic, output.at))

"""Prints outputs: a table for a person, JSON Lines for a program."""

import json
import shutil
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from infra.formats.problems import printable
from schemas.calendar import ROMANIA, interval_number, parse_stamp
from schemas.codec import encode

# The fields that a table shows of each topic, with their widths. Other topics show all that fits.
_COLUMNS: dict[str, dict[str, int]] = {
    "imbalance-prices": {
        "interval": 26,
        "status": 9,
        "system_imbalance_mwh": 20,
        "price": 10,
        "rule": 13,
        "revision": 8,
    },
    "marginal-prices": {"interval": 26, "product": 11, "direction": 9, "price": 10, "mwh": 10, "revision": 8},
    "transactions": {
        "interval": 26,
        "unit": 16,
        "product": 11,
        "direction": 9,
        "purpose": 12,
        "status": 9,
        "mw": 9,
        "mwh": 9,
        "price": 9,
    },
    "afrr-cycles": {"interval": 26, "from": 24, "source": 9, "requested_mw": 12, "covered_mw": 12, "price": 10},
    "acks": {"interval": 26, "id": 24, "participant": 14, "status": 8, "reason": 20, "detail": 0},
    "alarms": {"interval": 26, "severity": 8, "status": 7, "kind": 20, "detail": 0},
    "dead-letters": {"topic": 18, "offset": 8, "reason": 13, "detail": 0},
    "merit-orders": {"interval": 26, "product": 7, "direction": 9, "steps": 0},
}
_NUMBERS = {"system_imbalance_mwh", "price", "mw", "mwh", "requested_mw", "covered_mw", "revision", "offset"}

json_option = click.option(
    "--json",
    "as_json",
    is_flag=True,
    callback=lambda context, parameter, given: given or not sys.stdout.isatty(),
    help="Print JSON Lines on a terminal too.",
)
say = partial(click.echo, err=True)

Printer = Callable[[str, str | None, bytes], None]


def printer(as_json: bool) -> Printer:
    return _print_json if as_json else _Table().print


def _print_json(topic: str, key: str | None, value: bytes) -> None:
    sys.stdout.buffer.write(b'{"topic":"%s","key":%s,"value":%s}\n' % (topic.encode(), encode(key), value))


def interval_label(text: str) -> str:
    """Romanian time with its offset, and the interval's number in its day."""
    interval = parse_stamp(text)
    return f"{interval.astimezone(ROMANIA):%Y-%m-%d %H:%M%z}"[:-2] + f" #{interval_number(interval)}"


def _cell(name: str, value: Any) -> str:
    if value is None:
        return "-"
    if name == "interval":
        return interval_label(value)
    if name == "steps":
        return f"{len(value)}: " + ", ".join(f"{step['unit']} {step['mw']} @ {step['price']}" for step in value[:8])
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


class _Table:
    def __init__(self) -> None:
        self._topic = ""

    def print(self, topic: str, key: str | None, value: bytes) -> None:
        fields = json.loads(value)
        width = shutil.get_terminal_size((160, 40)).columns
        columns = _COLUMNS.get(topic) or {
            name: 26 if name == "interval" else max(len(name), 12)
            for name in fields
            if name not in ("type", "revision")
        }
        if topic != self._topic:
            self._topic = topic
            click.secho(f"\n{topic}", bold=True)
            click.secho(self._row(columns, {name: name for name in columns})[:width], dim=True)
        click.echo(self._row(columns, {name: _cell(name, fields.get(name)) for name in columns})[:width])

    @staticmethod
    def _row(columns: dict[str, int], cells: dict[str, str]) -> str:
        aligned = (cells[n].rjust(width) if n in _NUMBERS else cells[n].ljust(width) for n, width in columns.items())
        return "  ".join(aligned).rstrip()

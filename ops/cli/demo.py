"""`cumpana demo`."""

import asyncio
import json
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import aclosing
from datetime import UTC, date, datetime
from pathlib import Path

import click

from infra.kafka.following import follow
from infra.postgres.tokens import create_token
from infra.settings import Settings
from ops.cli._parts.platform import in_database, run_against_platform
from ops.cli._parts.printing import Printer, json_option, printer, say
from ops.cli._parts.simulation import terms_option
from ops.cli._parts.stopping import until_stopped
from ops.local import LocalPlatform
from ops.ordering import play
from ops.simulator import DEFAULT_UNITS, simulate
from schemas.calendar import day_of, day_span, intervals_of, stamp
from schemas.codes import BalancingTerms
from schemas.message import Input
from streams.progress import until_caught_up

# Slow enough to preview and send an activation within an interval.
_BY_HAND_SECONDS = 96 * 60


@click.command()
@click.option("--exit", "stop", is_flag=True, help="Stop when the day is done.")
@click.option("--day", type=click.DateTime(["%Y-%m-%d"]), help="The delivery day.  [default: today]")
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--units", type=click.IntRange(1), default=DEFAULT_UNITS, show_default=True)
@click.option(
    "--seconds",
    type=click.FloatRange(1),
    default=165,
    show_default=True,
    help=f"How long the day takes. With {_BY_HAND_SECONDS}, an interval lasts a minute.",
)
@terms_option
@json_option
def command(
    stop: bool, day: datetime | None, seed: int, units: int, seconds: float, terms: BalancingTerms, as_json: bool
) -> None:
    """Start everything, play a simulated delivery day at speed, and print its prices as they are published."""
    delivery = day.date() if day else day_of(datetime.now(UTC))
    with (
        until_stopped(),
        tempfile.TemporaryDirectory(prefix="cumpana-demo-") as folder,
        LocalPlatform(Path(folder), "replay", progress=say) as platform,
    ):
        token = in_database(platform.settings, lambda connection: create_token(connection, None, "demo"))
        say(f"\nDashboard  {platform.settings.http}/?day={delivery}#token={token}")
        say(f"Topics     {sys.argv[0]} tail transactions --data {folder}")
        if seconds < _BY_HAND_SECONDS:
            say(f"By hand    {sys.argv[0]} demo --seconds {_BY_HAND_SECONDS} leaves time to send activations")
        say(f"\nPlaying {delivery}: first the day before's auctions, schedules and offers, then delivery.")
        scenario = simulate(delivery, seed, units=units, terms=terms)
        run_against_platform(_play_day(platform.settings, delivery, scenario, seconds, printer(as_json)))
        say("\nThe day is done." if stop else "\nThe day is done. The dashboard stays up until Ctrl-C.")
        while not stop:
            time.sleep(0.5)
            platform.revive()


async def _play_day(
    settings: Settings, day: date, scenario: Iterable[tuple[datetime, Input]], seconds: float, show: Printer
) -> None:
    start, end = day_span(day)
    playing = play(settings, scenario, start, (end - start).total_seconds() / seconds)
    await asyncio.gather(playing, _print_prices(settings, day, show))
    await until_caught_up(settings)


async def _print_prices(settings: Settings, day: date, show: Printer) -> None:
    """Each interval as it ends, and again if late data changes its price."""
    intervals = {stamp(interval) for interval in intervals_of(day)}
    printed: dict[str, str | None] = {}
    incomplete = set(intervals)
    async with aclosing(follow(settings, ["imbalance-prices"])) as batches:
        async for records in batches:
            for record in records:
                estimate = json.loads(record.value)
                interval = estimate["interval"]
                if interval not in intervals or estimate["status"] != "estimated":
                    continue
                if printed.get(interval, "") != estimate["price"]:
                    printed[interval] = estimate["price"]
                    show(record.topic, record.key.decode(), record.value)
                    sys.stdout.flush()
                if "unintended_mwh" not in estimate["missing"]:
                    incomplete.discard(interval)
            if not incomplete:
                return

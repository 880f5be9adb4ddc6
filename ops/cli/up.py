"""`cumpana up`."""

import time
from pathlib import Path

import click

from infra.settings import ENDPOINTS_FILE, Clock
from ops.cli._parts.printing import say
from ops.cli._parts.stopping import until_stopped
from ops.local import ALL_ROLES, LocalPlatform


@click.command()
@click.option("--data", required=True, type=click.Path(file_okay=False, path_type=Path), help="Where it all is kept.")
@click.option("--clock", type=click.Choice(["live", "replay"]), help="Fixed at the first start.  [default: live]")
@click.option("--workers", type=click.IntRange(1, 64), default=1, show_default=True)
@click.option("--servers-only", is_flag=True, help="Start Kafka and PostgreSQL, with topics and tables, and no role.")
def command(data: Path, clock: Clock | None, workers: int, servers_only: bool) -> None:
    """Run embedded Kafka and PostgreSQL and every role, for this machine only, until Ctrl-C or SIGTERM."""
    roles = () if servers_only else (*ALL_ROLES, *(f"worker-{number}" for number in range(2, workers + 1)))
    with until_stopped(), LocalPlatform(data, clock, roles, say) as platform:
        settings = platform.settings
        say(f"Ready, on the {settings.clock} clock. Addresses are in {data / ENDPOINTS_FILE}, logs in {data / 'logs'}.")
        say(f"  Kafka      {settings.kafka}\n  PostgreSQL {settings.postgres}")
        if settings.http:
            say(f"  Dashboard  {settings.http}")
        while True:
            time.sleep(0.5)
            platform.revive()

"""`cumpana run`."""

import asyncio
import gc
import logging
import os
import signal
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import ops
from infra.logs import log_as_json
from infra.settings import Settings
from ops.cli._parts.platform import data_option
from schemas.errors import UserError


@click.command()
@click.argument("role", type=click.Choice(["sequencer", "worker", "gateway"]))
@data_option
def command(role: str, data: Path | None) -> None:
    """Run one role against CUMPANA_KAFKA and CUMPANA_POSTGRES, on the clock CUMPANA_CLOCK."""
    settings = Settings.find(data)
    log_as_json(role)
    work = _role(role, settings)
    # Books are long-lived and nearly free of cycles. By default, the collector would pause prices to rescan them.
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    asyncio.run(_until_signalled(work))


def _role(name: str, settings: Settings) -> Coroutine[Any, Any, None]:
    """Each is imported only when it is run, so that the others start without Faust."""
    if name == "sequencer":
        from streams.sequencer.role import run_sequencer

        return run_sequencer(settings)
    if name == "worker":
        from streams.worker.role import run_worker

        return run_worker(settings)
    from streams.gateway.role import run_gateway

    return run_gateway(settings, Path(ops.__file__).parent / "dashboard" / "static")


async def _until_signalled(work: Coroutine[Any, Any, None]) -> None:
    task = asyncio.create_task(work)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    status = 1
    try:
        with suppress(asyncio.CancelledError):
            await task
        status = 0
    except UserError as error:
        logging.getLogger(__name__).error(str(error))
    except Exception:
        logging.getLogger(__name__).exception("a bug has stopped this role")
    # Everything is stored. Faust's thread, stuck on a broker that is down, would keep the process from ending.
    os._exit(status)

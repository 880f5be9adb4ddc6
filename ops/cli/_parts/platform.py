"""How a command finds a running platform, and its archives."""

import asyncio
import logging
import os
from collections.abc import Awaitable, Callable, Coroutine
from pathlib import Path
from typing import Any, TypeVar

import click
from aiokafka.errors import KafkaError

from infra.postgres.connection import POSTGRES_OUTAGE, Connection, connected
from infra.postgres.platform import read_platform
from infra.settings import Settings
from schemas.errors import UserError

archive_option = click.option(
    "--archive",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="CUMPANA_ARCHIVE",
    help="The folder of the archives, or CUMPANA_ARCHIVE. By default, `archive` in the data folder.",
)
_T = TypeVar("_T")

data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder of a running `cumpana up`. Without it, CUMPANA_KAFKA and CUMPANA_POSTGRES are used.",
)


def archive_folders(archive: Path | None, data: Path | None) -> list[Path]:
    """Where a file is looked for, before the place where it was written."""
    if data is None and not os.environ.get("CUMPANA_KAFKA") and (folder := os.environ.get("CUMPANA_DATA")):
        data = Path(folder)
    return [archive] if archive else [data / "archive"] if data else []


class _LastComplaint(logging.Handler):
    """aiokafka only logs why it could not connect, such as a wrong password or an untrusted certificate."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage().startswith("Unable"):
            self.text = record.getMessage()


def in_database(settings: Settings, work: Callable[[Connection], Awaitable[_T]], *, prepared: bool = False) -> _T:
    """Run a command's work on one connection. With `prepared`, a database that no role has set up is refused."""

    async def run() -> _T:
        async with connected(settings.postgres) as connection:
            if prepared:
                await read_platform(connection)
            return await work(connection)

    return run_against_platform(run())


def run_against_platform(work: Coroutine[Any, Any, _T]) -> _T:
    """Run a command's work, and say plainly if a server cannot be reached."""
    complaints = _LastComplaint(logging.WARNING)
    logging.getLogger("aiokafka").addHandler(complaints)
    try:
        return asyncio.run(work)
    except BrokenPipeError:
        raise
    except KafkaError as error:
        raise UserError(f"Kafka failed: {complaints.text or error}") from None
    except POSTGRES_OUTAGE as error:
        raise UserError(f"cannot reach the platform: {error}") from None

"""Runs a lane's long computations, each in a process of its own, so that none holds up the event loop."""

import asyncio
import logging
import os
import sys
from collections.abc import Awaitable, Callable
from functools import partial

from handlers.journal.desk import FAULTS_DESK
from infra.embedded.processes.child import Child
from infra.kafka.clients import reached
from infra.kafka.cluster import Bound
from infra.metrics import FAILED_TASKS
from infra.postgres.archive.waiting import release_tasks
from infra.postgres.reads.journal import applied_through
from infra.postgres.writes import handing_on
from infra.postgres.writes.sequencing import read_positions
from schemas.codec import decode_entry, decode_task, encode
from schemas.journal import Entry, Fault, FollowUp
from schemas.topics import METER_READINGS
from streams.outages import wait_for
from streams.worker.context import Context

log = logging.getLogger(__name__)


async def run_tasks(lane: int, context: Context, asked: asyncio.Event) -> None:
    await handing_on.retry_failed_tasks(context.pool, lane)
    while True:
        if stored := await handing_on.next_tasks(context.pool, lane):
            cause = decode_entry(stored[0].cause)
            if any(decode_task(task.body).reads for task in stored):
                await _until_everything_is_in(context, cause)
            await _perform([task.id for task in stored], cause, context)
        else:
            await wait_for(asked, 5)
            await release_tasks(context.pool, lane)


async def _until(condition: Callable[[], Awaitable[bool]]) -> None:
    while not await condition():
        await asyncio.sleep(0.05)


async def _until_everything_is_in(context: Context, cause: Entry) -> None:
    """Readings skip the sequencer, and books send messages: wait until all that was marked before is journaled."""
    pool = context.pool
    async with reached(context.settings) as cluster:
        places = await cluster.partitions([METER_READINGS])
        [ends] = await cluster.offsets(places, Bound.WRITTEN)

        async def readings_stored() -> bool:
            positions = await read_positions(pool)
            # What a leader had not replicated when it failed is gone, and its sender was not told that it was stored.
            [written] = await cluster.offsets(places, Bound.WRITTEN)
            return all(positions.get(place, 0) >= min(end, written[place]) for place, end in ends.items())

        await _until(readings_stored)
    await _until(partial(applied_through, pool, cause.seq))
    last = await handing_on.last_follow_up(pool, cause.mark)
    await _until(partial(handing_on.relayed_through, pool, last, cause.mark))


async def _perform(numbers: list[int], cause: Entry, context: Context) -> None:
    environment = os.environ | {"CUMPANA_POSTGRES": context.settings.postgres}
    command = [sys.executable, "-P", "-m", "streams.worker.perform", *map(str, numbers)]
    child = Child("task", command, None, environment)
    log.info("starting a task", extra={"book": cause.book})
    try:
        child.start()
        while child.alive:
            await asyncio.sleep(0.02)
    finally:
        child.kill()
    if child.returncode == os.EX_TEMPFAIL:
        raise ConnectionError("the task lost PostgreSQL")
    if child.returncode and (left := await handing_on.unanswered(context.pool, numbers)):
        detail = f"a task of book {cause.book} ended with status {child.returncode}; the worker's log has the cause"
        log.error(detail)
        FAILED_TASKS.inc()
        fault = encode(FollowUp(FAULTS_DESK, Fault("task_failed", cause.book, detail), cause.mark))
        await handing_on.finish_task(context.pool, left[0].id, cause.mark, fault, failed=True)

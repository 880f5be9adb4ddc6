"""Plays the day in stretches, with one fault in each."""

import asyncio
import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import aclosing
from datetime import date, datetime
from itertools import pairwise
from pathlib import Path
from random import Random
from time import monotonic

import msgspec
from aiokafka import ConsumerRecord

from infra.kafka.clients import producer, started
from infra.kafka.following import follow
from infra.kafka.sending import Sender
from infra.scenario import read_scenario, scenario_line
from infra.settings import Settings
from ops.drill.faults import FAULTS, in_rounds, revive_roles
from ops.drill.judge import Line, discrepancies
from ops.local import ALL_ROLES, LocalPlatform
from ops.simulator import simulate
from schemas.calendar import local, to_ms
from schemas.codec import encode
from schemas.codes import BalancingTerms
from schemas.message import Input
from schemas.record import Record
from schemas.topics import CLOCK, OUTPUTS
from streams.outages import despite_outages
from streams.progress import until_caught_up
from streams.replay import replay

DAY = date(2026, 5, 4)
ROLES = (*ALL_ROLES, "sequencer-2", "worker-2")
_STRETCH_SECONDS = 1.0
_GIVE_UP_SECONDS = 180


class Report(msgspec.Struct):
    records_in: int
    records_out: int = 0
    # By fault: from the fault, or from a killed server's return, until every output of its stretch was published.
    recovery_seconds: dict[str, list[float]] = {}
    problems: list[str] = []


def drill(
    data: Path,
    seed: int,
    faults: int,
    units: int,
    intervals: int | None,
    say: Callable[[str], None],
    terms: BalancingTerms = "2020",
) -> Report:
    records = records_of(simulate(DAY, seed, units=units, intervals=intervals, terms=terms))
    report = Report(len(records))
    with LocalPlatform(data, "replay", ROLES) as platform:
        seen = asyncio.run(_play(platform, stretches_of(records, faults), Random(seed), report, say))
        platform.start_roles(*(name for name, role in platform.roles.items() if role.alive))
    replayed = [(output.topic, output.key, json.loads(encode(output))) for output in replay(records)]
    report.records_out = len(seen)
    report.problems += discrepancies(seen, replayed)
    return report


def records_of(day: Iterable[tuple[datetime, Input]]) -> list[Record]:
    return list(read_scenario((scenario_line(at, message) for at, message in day), "the simulated day"))


def stretches_of(records: Sequence[Record], count: int) -> list[Sequence[Record]]:
    """Each ends with a tick, and has as many of the delivery day's ticks as the others."""
    start_ms = to_ms(local(DAY))
    ends = [n + 1 for n, record in enumerate(records) if record.topic == CLOCK and record.mark_ms > start_ms]
    count = min(count, len(ends))
    cuts = [0, *(ends[len(ends) * (n + 1) // count - 1] for n in range(count))]
    return [records[first:end] for first, end in pairwise(cuts)]


async def _play(
    platform: LocalPlatform,
    stretches: list[Sequence[Record]],
    chance: Random,
    report: Report,
    say: Callable[[str], None],
) -> list[Line]:
    settings = platform.settings
    order = in_rounds(FAULTS, chance)
    async with started(producer(settings, request_timeout_ms=60_000)) as kafka:
        for number, stretch in enumerate(stretches, 1):
            name = next(order)
            sending = asyncio.create_task(_send(Sender(kafka), stretch))
            await asyncio.sleep(chance.random() * _STRETCH_SECONDS)
            fault = await asyncio.to_thread(FAULTS[name].strike, platform, chance)
            await asyncio.to_thread(fault.__enter__)
            struck = monotonic()
            try:
                async with asyncio.timeout(_GIVE_UP_SECONDS):
                    await sending
                    await caught_up(settings)
                report.recovery_seconds.setdefault(name, []).append(seconds := round(monotonic() - struck, 1))
                say(f"{number}/{len(stretches)} {name}: caught up in {seconds} s")
                await asyncio.sleep(FAULTS[name].lasts_seconds - seconds)
            except TimeoutError:
                report.problems.append(f"the platform did not recover from fault {number}, {name}")
                break
            finally:
                # What was frozen wakes, and what was killed starts, as the next stretch and its fault begin.
                fault.__exit__(None, None, None)
            for problem in revive_roles(platform, number):
                report.problems.append(problem)
                say(problem)
    return [(r.topic, r.key.decode(), json.loads(r.value)) for r in await all_committed(settings, OUTPUTS)]


async def caught_up(settings: Settings) -> None:
    await despite_outages("drill", lambda: until_caught_up(settings))


async def all_committed(settings: Settings, topics: Iterable[str]) -> list[ConsumerRecord]:
    async with aclosing(follow(settings, list(topics), to_end=True)) as batches:
        return [record async for records in batches for record in records]


async def _send(sender: Sender, stretch: Sequence[Record]) -> None:
    ticks = sum(record.topic == CLOCK for record in stretch)
    for record in stretch:
        await sender.send(record.topic, record.data or b"", record.mark_ms)
        if record.topic == CLOCK:
            await asyncio.sleep(_STRETCH_SECONDS / ticks)
    await sender.flush()

"""500 feed clients at once: how long a revised price takes to reach the last of them, beside one client alone."""

import asyncio
import statistics
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack
from decimal import Decimal
from time import perf_counter
from typing import NamedTuple

import aiohttp
import psutil

from infra.postgres.connection import connected
from infra.postgres.tokens import create_token
from infra.settings import Settings
from ops.bench.rig.figure import Figure
from ops.bench.rig.platform import cpu_spent_seconds, play_through, scratch_platform
from ops.fictional import plain_unit
from schemas.balancing import Offer, Pair
from schemas.calendar import HOUR, MINUTE, parse_stamp
from schemas.codec import encode
from schemas.journal import Tick
from schemas.message import Input
from schemas.register import Participant

_INTERVAL = parse_stamp("2026-05-04T10:00:00Z")
_PARTICIPANTS, _OPERATORS, _PUBLIC = 100, 10, 390
_UNITS, _PAIRS = 150, 10
_PRICE_EVENT = b"\nevent: imbalance-prices\n"
_WAIT_SECONDS = 30


class _Trial(NamedTuple):
    seconds: list[float]  # for each activation, until the last client had its price
    complete: int  # how many clients got every price once, in order
    events: int
    gateway_cpu_seconds: float


class _Listener:
    def __init__(self) -> None:
        self.prices: list[bytes] = []
        self.events = 0
        self.heard = asyncio.Event()
        self.heard_at = 0.0

    async def listen(self, response: aiohttp.ClientResponse) -> None:
        rest = b""
        async for chunk in response.content.iter_any():
            *events, rest = (rest + chunk).split(b"\n\n")
            self.events += sum(event.startswith(b"id:") for event in events)
            if prices := [event.partition(_PRICE_EVENT)[2] for event in events if _PRICE_EVENT in event]:
                self.prices += prices
                self.heard_at = perf_counter()
                self.heard.set()


def run(quick: bool) -> list[Figure]:
    with scratch_platform("replay") as platform:
        gateway = psutil.Process(platform.roles["gateway"].pid)
        alone, crowd = asyncio.run(_measure(platform.settings, gateway, 5 if quick else 50))
    clients = _PARTICIPANTS + _OPERATORS + _PUBLIC
    median, baseline = statistics.median(crowd.seconds), statistics.median(alone.seconds)
    return [
        Figure(
            what=f"Activation sent to its price at the last of {clients} feed clients, with {_UNITS} units: "
            f"{_PUBLIC} public on prices, {_PARTICIPANTS} participants and {_OPERATORS} operators on all topics",
            measured=f"median {median * 1000:.0f} ms, worst {max(crowd.seconds) * 1000:.0f} ms; "
            f"{crowd.gateway_cpu_seconds / len(crowd.seconds) * 1000:.0f} ms of gateway CPU "
            f"for the {crowd.events // len(crowd.seconds)} events of each activation",
            baseline=f"one client: median {baseline * 1000:.0f} ms",
            result=f"{crowd.complete} clients got every price once; {median / baseline:.1f} times one client's wait",
            target=f"all {clients} served at once",
            met=crowd.complete == clients,
        )
    ]


def _market() -> Iterator[Input]:
    for number in range(_PARTICIPANTS):
        yield Participant(code=f"P{number}", name=f"Provider {number}", roles=["bsp", "brp"])
    for number in range(_UNITS):
        unit, owner = f"U{number}", f"P{number % _PARTICIPANTS}"
        yield plain_unit(unit, owner, ["mfrr", "rr"], ramp_mw_per_min=Decimal(20))
        pairs = [Pair(Decimal(300 + number + _UNITS * pair), Decimal(5)) for pair in range(_PAIRS)]
        yield Offer(id=unit, participant=owner, unit=unit, direction="up", start=_INTERVAL, pairs=pairs)


async def _measure(settings: Settings, gateway: psutil.Process, activations: int) -> tuple[_Trial, _Trial]:
    opening = [(_INTERVAL - 2 * HOUR, message) for message in _market()]
    await play_through(settings, [*opening, (_INTERVAL + MINUTE, Tick())])
    holders = [None] * _OPERATORS + [f"P{number}" for number in range(_PARTICIPANTS)]
    async with connected(settings.postgres) as connection:
        tokens = [await create_token(connection, holder) for holder in holders]
    async with aiohttp.ClientSession(settings.http, connector=aiohttp.TCPConnector(limit=0)) as http:
        alone = await _trial(http, gateway, tokens[0], [None], activations)
        return alone, await _trial(http, gateway, tokens[0], [*tokens, *[None] * _PUBLIC], activations)


async def _trial(
    http: aiohttp.ClientSession, gateway: psutil.Process, dispatcher: str, tokens: Sequence[str | None], count: int
) -> _Trial:
    listeners, seconds = [_Listener() for _ in tokens], []
    async with AsyncExitStack() as feeds:
        for token, listener in zip(tokens, listeners, strict=True):
            path = "/api/feed" if token else "/api/feed?topics=imbalance-prices,marginal-prices"
            response = await feeds.enter_async_context(http.get(path, headers=_bearer(token), raise_for_status=True))
            feeds.callback(asyncio.create_task(listener.listen(response)).cancel)
        cpu_before = cpu_spent_seconds(gateway)
        for number in range(count):
            order = {"type": "activation", "id": f"{len(tokens)}/{number}", "interval": _INTERVAL, "mw": 5}
            body, began = encode(order | {"product": "mfrr", "direction": "up"}), perf_counter()
            async with asyncio.timeout(_WAIT_SECONDS):
                async with http.post("/api/dispatch", data=body, headers=_bearer(dispatcher), raise_for_status=True):
                    pass
                for listener in listeners:
                    await listener.heard.wait()
                    listener.heard.clear()
            seconds.append(max(listener.heard_at for listener in listeners) - began)
            # Kafka makes a transaction wait if it comes straight after another.
            await asyncio.sleep(0.05)
        cpu_seconds = cpu_spent_seconds(gateway) - cpu_before
    expected = list(dict.fromkeys(listeners[0].prices))
    complete = sum(len(expected) == count and listener.prices == expected for listener in listeners)
    return _Trial(seconds, complete, sum(listener.events for listener in listeners), cpu_seconds)


def _bearer(token: str | None) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"} if token else {}

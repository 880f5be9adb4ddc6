"""What is sent all through the drill. It runs in a thread of its own, so that no fault's waiting holds it up."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import aclosing, suppress
from datetime import UTC, datetime
from typing import Self

import aiohttp

from infra.postgres.platform import DEFAULT_PARTITIONS
from infra.settings import Settings
from ops.drill.cluster.observers import FeedClient, PriceSubscriber
from ops.drill.cluster.probes import Probes
from ops.drill.cluster.script import Script
from ops.drill.cluster.senders import Courier, Outgoing, Submitter
from schemas.balancing_results import ImbalancePrice
from schemas.calendar import HOUR, ceiling, from_ms
from schemas.codec import encode
from schemas.codes import BalancingTerms
from schemas.journal import Tick
from schemas.message import Input
from schemas.record import Record
from schemas.topics import CLOCK, OUTPUTS

_PULSE_SECONDS = 0.5
_SLOW_PULSE_SECONDS = 1
_OFFER_SECONDS = 0.2
_READINGS_PER_PULSE = 4
# Under the replay clock, a stretch of the day is spread over about that many pulses.
_PULSES_PER_STRETCH = 8


class Traffic:
    """The observers watch inside the `with` block. Messages are sent from `begin` to `finish`.

    `start_ms` is where the replay clock starts, and None on the live clock.
    """

    def __init__(self, settings: Settings, token: str, start_ms: int | None, terms: BalancingTerms = "2020") -> None:
        self._settings = settings
        self._token = token
        self._mark_ms = start_ms
        start = datetime.now(UTC) if start_ms is None else from_ms(start_ms)
        self.script = Script(start, terms)
        self.probes = Probes(start, settings.partitions or DEFAULT_PARTITIONS)
        self.confirmed: list[bytes] = []
        self.submitter = Submitter()
        self.subscriber = PriceSubscriber()
        self.feeds = [
            FeedClient("the feed of all topics", OUTPUTS),
            FeedClient("the feed of prices", [ImbalancePrice.topic]),
        ]
        self._day: deque[list[Record]] = deque()  # what each pulse is to send of it
        self._begun, self._finishing, self.finished = threading.Event(), threading.Event(), threading.Event()
        self.burst_wanted = False
        self._running: Future[Callable[[], object]] = Future()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._cancel = self._running.result()
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(RuntimeError):  # It has failed, and its loop is closed.
            self._cancel()
        self._thread.join(10)

    def check(self) -> None:
        """A bug in the drill's own clients must not pass for the platform's silence."""
        if self._failure:
            raise self._failure

    def begin(self) -> None:
        self._begun.set()

    def play(self, stretch: Sequence[Record], pulses: int = _PULSES_PER_STRETCH) -> None:
        """Add a stretch of the simulated day to the coming pulses. Each part of it ends with a tick."""
        ends = [n + 1 for n, record in enumerate(stretch) if record.topic == CLOCK]
        cuts = sorted({ends[-1 - len(ends) * n // pulses] for n in range(pulses)}) if ends else []
        self._day.extend(list(stretch[first:end]) for first, end in zip([0, *cuts], cuts, strict=False))

    @property
    def playing(self) -> bool:
        return bool(self._day)

    def finish(self) -> None:
        """`finished` is set once all that was to be sent is confirmed."""
        self._finishing.set()

    def _run(self) -> None:
        try:
            with suppress(asyncio.CancelledError):
                asyncio.run(self._watch_and_send())
        except Exception as error:
            self._failure = error

    async def _watch_and_send(self) -> None:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task is not None
        self._running.set_result(lambda: loop.call_soon_threadsafe(task.cancel))
        headers = {"Authorization": f"Bearer {self._token}"}
        async with aiohttp.ClientSession(self._settings.http, headers=headers) as gateway, asyncio.TaskGroup() as group:
            group.create_task(self.subscriber.follow(self._settings, self.probes.see))
            for feed in self.feeds:
                group.create_task(feed.follow(gateway))
            while not self._begun.is_set():
                await asyncio.sleep(0.05)
            await self._send(gateway)
            self.finished.set()

    async def _send(self, gateway: aiohttp.ClientSession) -> None:
        live = self._mark_ms is None
        async with aclosing(Courier(self._settings, self.confirmed)) as courier:
            await courier.deliver(self._marked([*self.script.registrations(), *([] if live else [Tick()])]))
        async with asyncio.TaskGroup() as group:
            group.create_task(self._submit(gateway))
            if live:
                # Apart, so that a partition with no leader holds up only its own.
                group.create_task(self._repeat(_PULSE_SECONDS, lambda: self._marked(self._probes())))
                group.create_task(self._repeat(_SLOW_PULSE_SECONDS, lambda: self._marked(self._readings())))
                group.create_task(self._repeat(_OFFER_SECONDS, lambda: self._marked(self._live_offer())))
            else:
                group.create_task(self._repeat(_PULSE_SECONDS, self._replay_pulse))

    async def _repeat(self, seconds: float, batch: Callable[[], list[Outgoing]]) -> None:
        async with aclosing(Courier(self._settings, self.confirmed)) as courier:
            while self.playing or not self._finishing.is_set():
                await asyncio.gather(courier.deliver(batch()), asyncio.sleep(seconds))

    async def _submit(self, gateway: aiohttp.ClientSession) -> None:
        while not self._finishing.is_set():
            interval = None if self._mark_ms is None else ceiling(from_ms(self._mark_ms) + 2 * HOUR)
            await asyncio.gather(
                self.submitter.submit(gateway, self.script.offer(interval)), asyncio.sleep(_SLOW_PULSE_SECONDS)
            )

    def _replay_pulse(self) -> list[Outgoing]:
        """The drill's own messages are marked at the latest tick, so they are released as they come."""
        own = self._marked([*self._probes(), *self._readings()])
        if not self._day:
            return own
        *records, tick = self._day.popleft()
        self._mark_ms = tick.mark_ms
        # The last tick promises all that the others do, and each would cost a wait for the brokers.
        kept = [*(record for record in records if record.topic != CLOCK), tick]
        return own + [Outgoing(record.topic, record.data or b"", record.mark_ms) for record in kept]

    def _probes(self) -> list[Input]:
        burst = self.script.burst(self.probes.intervals) if self.burst_wanted else []
        self.burst_wanted &= not burst
        return [*burst, *self.probes.make()]

    def _readings(self) -> list[Input]:
        return [self.script.reading() for _ in range(_READINGS_PER_PULSE)]

    def _live_offer(self) -> list[Input]:
        return [*self.script.next_gate(datetime.now(UTC)), self.script.offer()]

    def _marked(self, messages: Iterable[Input]) -> list[Outgoing]:
        return [Outgoing(message.topic, encode(message), self._mark_ms) for message in messages]

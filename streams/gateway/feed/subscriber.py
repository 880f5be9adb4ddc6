"""One feed client's place at the hub."""

import asyncio

from streams.gateway.feed.events import Interest

QUEUE_BYTES = 1024 * 1024


class Subscriber:
    def __init__(self, interest: Interest, caller: str, token_id: int | None) -> None:
        self.interest = interest
        self.caller = caller
        self.token_id = token_id
        # While it is in step, its queue holds every event up to the hub's cursor that it has not taken.
        self.in_step = False
        self.ended: str | None = None  # why its feed must close
        self.woken = asyncio.Event()
        self._queue: list[bytes] = []
        self._queued_bytes = 0

    def push(self, events: bytes) -> None:
        """Never waits. A client that falls too far behind loses its queue, and reads from PostgreSQL instead."""
        if self.in_step:
            if self._queued_bytes > QUEUE_BYTES:
                self.restart(in_step=False)
            else:
                self._queue.append(events)
                self._queued_bytes += len(events)
            self.woken.set()

    def take(self) -> bytes:
        events = b"".join(self._queue)
        self.restart(in_step=self.in_step)
        return events

    def restart(self, *, in_step: bool) -> None:
        self.in_step, self._queue, self._queued_bytes = in_step, [], 0

    def end(self, reason: str) -> None:
        self.ended = reason
        self.woken.set()

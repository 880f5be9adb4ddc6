"""Runs the simulated actors side by side, and puts what they say in time order."""

import heapq
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import count
from typing import TypeAlias

from schemas.message import Input
from schemas.topics import TOPIC_RANK

# An actor yields a moment to sleep until it, or a message to send it now.
Actor: TypeAlias = Iterator[datetime | Input]


class Agenda:
    def __init__(self, start: datetime) -> None:
        self.now = start
        self._sleeping: list[tuple[datetime, int, Actor]] = []
        self._turns = count()

    def start(self, actor: Actor) -> None:
        heapq.heappush(self._sleeping, (self.now, next(self._turns), actor))

    def play(self, overhear: Callable[[datetime, Input], None]) -> Iterator[tuple[datetime, Input]]:
        """Messages of one mark come in the order in which the platform takes them, so a tick is the last."""
        while self._sleeping:
            self.now = self._sleeping[0][0]
            said: list[Input] = []
            while self._sleeping and self._sleeping[0][0] == self.now:
                said += self._wake(heapq.heappop(self._sleeping)[2])
            for message in sorted(said, key=lambda message: TOPIC_RANK[message.topic]):
                overhear(self.now, message)
                yield self.now, message

    def _wake(self, actor: Actor) -> Iterator[Input]:
        for step in actor:
            if isinstance(step, Input):
                yield step
            elif step > self.now:
                heapq.heappush(self._sleeping, (step, next(self._turns), actor))
                return

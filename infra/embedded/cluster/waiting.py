"""Blocking on a cluster: for a question's answer, a state, or several starts at once."""

import asyncio
import time
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from typing import Any, TypeVar

from infra.embedded.errors import ServerError

_T = TypeVar("_T")

TIMEOUT_S = 180


def answer_of(question: Coroutine[Any, Any, _T]) -> _T:
    """In a thread of its own, since the caller's may be running a loop."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, question).result()


def wait_until(look: Callable[[], _T | None], what: str) -> _T:
    """The first result that is true."""
    deadline, pause_s = time.monotonic() + TIMEOUT_S, 0.005
    while not (found := look()):
        if time.monotonic() > deadline:
            raise ServerError(f"Waited {TIMEOUT_S} s in vain for {what}.")
        time.sleep(pause_s := min(2 * pause_s, 0.2))
    return found


def side_by_side(steps: Iterable[Callable[[], None]], abandon: Callable[[], None]) -> None:
    """On a failure or Ctrl-C, `abandon` is called until the other steps have ended too."""
    with ThreadPoolExecutor() as pool:
        running = [pool.submit(step) for step in steps]
        try:
            for step in as_completed(running):
                step.result()
        except BaseException:
            abandon()
            while wait(running, 0.1).not_done:
                abandon()
            raise

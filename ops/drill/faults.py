"""The faults. Each strikes on entry and heals on exit; the platform must carry on between the two where it can."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from random import Random
from typing import NamedTuple

from infra.embedded.servers import Service
from ops.local import LocalPlatform, Role


def _running(platform: LocalPlatform, kind: str) -> list[Role]:
    return [role for name, role in sorted(platform.roles.items()) if name.startswith(kind) and role.alive]


def target(platform: LocalPlatform, kind: str, chance: Random) -> Role:
    """Any worker, but of the sequencers the one that leads."""
    roles = _running(platform, kind)
    chosen = chance.choice(roles)
    leaders = [role for role in roles if kind == "sequencer" and role.metrics().get("cumpana_sequencer_leader")]
    return leaders[0] if leaders else chosen


@contextmanager
def _killed(platform: LocalPlatform, role: Role) -> Iterator[None]:
    role.kill()
    yield
    platform.start_roles(role.name, wait=False)


@contextmanager
def _frozen(role: Role) -> Iterator[None]:
    os.kill(role.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(role.pid, signal.SIGCONT)


@contextmanager
def _crashed(server: Service) -> Iterator[None]:
    """Nothing flows without it, so it is started again at once."""
    server.kill()
    server.start()
    yield


@contextmanager
def _rescaled(platform: LocalPlatform) -> Iterator[None]:
    if "worker-3" in platform.roles:
        platform.roles.pop("worker-3").stop()
    else:
        platform.start_roles("worker-3", wait=False)
    yield


class Fault(NamedTuple):
    strike: Callable[[LocalPlatform, Random], AbstractContextManager[None]]
    lasts_seconds: float = 0  # at least


def _kill(kind: str) -> Fault:
    return Fault(lambda platform, chance: _killed(platform, target(platform, kind, chance)))


def _freeze(kind: str) -> Fault:
    # Both roles are given up after 6 seconds of silence.
    return Fault(lambda platform, chance: _frozen(target(platform, kind, chance)), lasts_seconds=7)


ROLE_FAULTS = {
    "kill the sequencer": _kill("sequencer"),
    "kill a worker": _kill("worker"),
    "kill the gateway": _kill("gateway"),
    "freeze the sequencer": _freeze("sequencer"),
    "freeze a worker": _freeze("worker"),
    "add or remove a worker": Fault(lambda platform, _: _rescaled(platform)),
}
FAULTS = ROLE_FAULTS | {
    "kill Kafka": Fault(lambda platform, _: _crashed(platform.servers.kafka)),
    "kill PostgreSQL": Fault(lambda platform, _: _crashed(platform.servers.postgres)),
}


def in_rounds(names: Iterable[str], chance: Random) -> Iterator[str]:
    """For ever, each once in every round."""
    ordered = sorted(names)
    while True:
        yield from reversed(chance.sample(ordered, len(ordered)))


def revive_roles(platform: LocalPlatform, fault_number: int) -> list[str]:
    """Start those that no fault killed, and name each as a problem."""
    dead = [role for role in platform.roles.values() if not role.alive]
    for role in dead:
        role.start()
    return [f"the {role.name} died by itself, around fault {fault_number}" for role in dead]

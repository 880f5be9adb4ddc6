"""The faults of a cluster. Each strikes on entry, may give an operator's response, and heals on exit."""

import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from random import Random
from typing import Any, NamedTuple, TypeAlias

from infra.embedded.cluster.brokers import SESSION_TIMEOUT_MS, Brokers
from infra.embedded.cluster.databases import Databases
from infra.embedded.cluster.nodes import Broker
from infra.kafka.topics import LIVE_JOURNAL
from infra.settings import Clock
from ops.drill.faults import ROLE_FAULTS, target
from ops.local import THIS_RELEASE, LocalPlatform
from schemas.topics import CLOCK

# How long a failover manager or a health check takes to notice a failure: as long as Kafka's controller does.
NOTICE_SECONDS = SESSION_TIMEOUT_MS / 1000

Response: TypeAlias = Callable[[], None] | None

_TWO_PRIMARIES_SECONDS = 1
_GROUPS = "__consumer_offsets"
# What a price passes through, and the coordinators that it needs.
_ON_THE_WAY = ("offers", "exchanges", CLOCK, LIVE_JOURNAL, "imbalance-prices", "__transaction_state", _GROUPS)


class ClusterPlatform(LocalPlatform):
    """It starts with the gateway alone, so that feed clients are attached before anything is published."""

    def __init__(self, data: Path, clock: Clock, program: Sequence[str]) -> None:
        self.brokers, self.databases = Brokers(data), Databases(data)
        super().__init__(data, clock, ["gateway"], kafka=self.brokers, postgres=self.databases)
        self.program = program

    def command(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Run a command of the release that the roles are of."""
        argv = [*self.program, *arguments, "--data", str(self.data)]
        return subprocess.run(argv, capture_output=True, text=True, stdin=subprocess.DEVNULL)

    def change_to_this_release(self) -> list[str]:
        """Stop the roles, and return their names, under which this release's can now start."""
        self.stop_roles()
        names, self.roles, self.program = list(self.roles), {}, THIS_RELEASE
        return names


class ClusterFault(NamedTuple):
    strike: Callable[[ClusterPlatform, Random], AbstractContextManager[Response]]
    lasts_seconds: float = NOTICE_SECONDS + 1  # at least
    under_load: bool = False


def _a_leader(platform: ClusterPlatform, chance: Random) -> Broker:
    return platform.brokers.leader(chance.choice(_ON_THE_WAY))


def _of_brokers(strike: Callable[[ClusterPlatform, Random], Response], **others: Any) -> ClusterFault:
    """Whatever is done to the brokers is healed in the same way."""

    @contextmanager
    def until_healed(platform: ClusterPlatform, chance: Random) -> Iterator[Response]:
        yield strike(platform, chance)
        platform.brokers.mend()
        for broker in platform.brokers:
            broker.thaw()
        platform.brokers.start()
        platform.brokers.wait_until_in_sync()

    return ClusterFault(until_healed, **others)


def _freeze_a_follower(platform: ClusterPlatform, chance: Random) -> None:
    """Offers are then stamped by their leader, and stay unreplicated until the follower is given up."""
    leader = platform.brokers.leader("offers")
    chance.choice([broker for broker in platform.brokers if broker is not leader]).freeze()


def _cut_from_the_cluster(platform: ClusterPlatform, chance: Random) -> None:
    platform.brokers.cut_from_cluster(_a_leader(platform, chance))


def _cut_from_clients(platform: ClusterPlatform, chance: Random) -> Response:
    """Kafka sees nothing wrong, so the broker's partitions move only when somebody shuts it down."""
    broker = _a_leader(platform, chance)
    platform.brokers.cut_from_clients(broker)
    return broker.stop


def _kill_a_worker_and_a_broker(platform: ClusterPlatform, chance: Random) -> None:
    """Whoever takes the lanes over asks how far they were published while a coordinator is still loading that."""
    worker, broker = target(platform, "worker", chance), platform.brokers.leader(_GROUPS, chance.randrange(3))
    worker.kill()
    broker.kill()
    platform.start_roles(worker.name, wait=False)


@contextmanager
def _lose_the_primary(how: str, platform: ClusterPlatform, chance: Random) -> Iterator[Response]:
    """One that was only frozen or cut off is back for a moment as a second primary, until it is made a standby."""
    databases, old = platform.databases, platform.databases.primary
    {"kill": old.kill, "freeze": old.freeze, "cut": databases.cut_from_clients}[how]()
    yield databases.promote
    old.thaw()
    databases.mend()
    time.sleep(_TWO_PRIMARIES_SECONDS if old.alive else 0)
    databases.rejoin()


@contextmanager
def _lose_the_standby(how: str, platform: ClusterPlatform, chance: Random) -> Iterator[Response]:
    databases = platform.databases
    {"kill": databases.standby.kill, "cut": databases.hold_replication}[how]()
    yield databases.commit_alone
    databases.rejoin()


CLUSTER_FAULTS = {
    "kill a broker": _of_brokers(lambda platform, chance: _a_leader(platform, chance).kill()),
    "freeze a broker": _of_brokers(lambda platform, chance: _a_leader(platform, chance).freeze()),
    "freeze a follower": _of_brokers(_freeze_a_follower),
    "cut a broker from the cluster": _of_brokers(_cut_from_the_cluster),
    "cut a broker from clients": _of_brokers(_cut_from_clients),
    "kill the controller": _of_brokers(lambda platform, _: platform.brokers.controller.kill(), lasts_seconds=0),
    "kill a busy worker and a broker": _of_brokers(_kill_a_worker_and_a_broker, under_load=True),
    "kill the primary": ClusterFault(partial(_lose_the_primary, "kill")),
    "freeze the primary": ClusterFault(partial(_lose_the_primary, "freeze")),
    "cut the primary from the roles": ClusterFault(partial(_lose_the_primary, "cut")),
    "kill the standby": ClusterFault(partial(_lose_the_standby, "kill")),
    "cut the standby from the primary": ClusterFault(partial(_lose_the_standby, "cut")),
} | {name: ClusterFault(fault.strike, fault.lasts_seconds) for name, fault in ROLE_FAULTS.items()}

"""How many replicas the platform's topics get, and how many of them must have a record before it counts."""

import asyncio
import logging

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError

from infra.kafka.cluster import Cluster, Layout
from infra.kafka.requests import INCREMENTAL_ALTER_CONFIGS
from infra.kafka.topics import ALL_TOPICS, IN_SYNC, USUAL_REPLICAS

_SET_ON_THE_TOPIC = 1
_ANSWER_SECONDS = 2

log = logging.getLogger(__name__)


class TooFewBrokers(KafkaError):  # type: ignore[misc]
    """Topics made now would keep too few replicas for good."""


async def replication_for(cluster: Cluster, layout: Layout, chosen: int | None) -> int:
    """How many replicas the topics that are missing get. Raises until that many brokers are up."""
    ours = [layout.topics[name] for name in ALL_TOPICS if name in layout.topics]
    existing = max((len(topic.replicas.get(0, ())) for topic in ours), default=0)
    if len(ours) == len(ALL_TOPICS):
        return chosen or existing
    up = len(layout.brokers)
    expected = up if up >= (chosen or USUAL_REPLICAS) else await _brokers_expected(cluster, layout)
    wanted = chosen or existing or min(USUAL_REPLICAS, expected)
    if up < wanted <= expected:
        raise TooFewBrokers(
            f"waiting for {wanted} brokers to make the topics on, and {up} of the cluster's {expected} can be reached. "
            "CUMPANA_REPLICATION sets another number"
        )
    return wanted


async def _brokers_expected(cluster: Cluster, layout: Layout) -> int:
    """Kafka lists only those that are up. The others show in our addresses, in replicas, and in its own settings."""
    counts = [len(layout.brokers) + len(await cluster.client.silent_addresses(_ANSWER_SECONDS))]
    counts.append(
        len({node for topic in layout.topics.values() for nodes in topic.replicas.values() for node in nodes})
    )
    factors = ("default", "offsets.topic", "transaction.state.log")
    asked = {f"{name}.replication.factor": None for name in factors}
    broker = ConfigResource(ConfigResourceType.BROKER, str(cluster.client.get_random_node()), asked)
    for response in await cluster.admin.describe_configs([broker]):
        # There are none if the ACLs hide them.
        counts += [int(entry[1]) for *_, entries in response.resources for entry in entries]
    return max(counts)


async def require_two_in_sync(cluster: Cluster, layout: Layout) -> None:
    """For replicated topics that were made with the broker's default of one, which lets a lone leader take writes."""
    ours = [name for name in ALL_TOPICS if name in layout.topics]
    replicated = [name for name in ours if len(layout.topics[name].replicas.get(0, ())) >= USUAL_REPLICAS]
    resources = [ConfigResource(ConfigResourceType.TOPIC, name, {IN_SYNC: None}) for name in replicated]
    lax = [
        (ConfigResourceType.TOPIC, name, [(IN_SYNC, 0, "2")])
        for response in await cluster.admin.describe_configs(resources)
        for *_, name, entries in response.resources
        for _, value, _, source, *_ in entries
        if value == "1" and source != _SET_ON_THE_TOPIC
    ]
    if lax:
        answer = await cluster.client.send(layout.brokers[0], INCREMENTAL_ALTER_CONFIGS(lax, False))
        if changed := [name for error, _, _, name in answer.resources if not error]:
            log.info(f"set {IN_SYNC} to 2", extra={"topics": changed})
            await asyncio.sleep(1)  # for the brokers to hear of it

"""Lets a role work only while its database and its Kafka agree."""

import asyncio
import logging
from collections.abc import Callable, Collection, Coroutine
from contextlib import suppress
from typing import Any

from aiokafka.errors import KafkaError

from infra.kafka.clients import reached
from infra.kafka.cluster import Cluster
from infra.kafka.replication import TooFewBrokers
from infra.metrics import HELD
from infra.postgres.connection import QUERY_SECONDS, Connection, connect, until_closed
from infra.postgres.guard.binding import count_as_running, known_topic_ids, read_binding
from infra.postgres.guard.holds import hold, read_hold
from infra.postgres.platform import Platform
from infra.settings import Settings
from schemas.errors import UserError
from streams.guard.evidence import lost_commits
from streams.outages import together
from streams.prepare import prepare

_LOOK_SECONDS = 1.0
_WAITING = "waiting for Kafka and PostgreSQL"

log = logging.getLogger(__name__)


class Guard:
    """`reads` are the input topics in which the role has positions."""

    def __init__(self, settings: Settings, reads: Collection[str] = ()) -> None:
        self.not_ready: str | None = _WAITING
        self.behind = False
        self._settings = settings
        self._reads = reads
        self._platform: Platform | None = None
        HELD.labels("database_behind").set_function(lambda: self.behind)

    async def prepared(self) -> Platform:
        try:
            self._platform = self._platform or await prepare(self._settings)
        except TooFewBrokers as error:
            self.not_ready = error.args[0]
            raise
        return self._platform

    async def keep(self, work: Callable[[Platform], Coroutine[Any, Any, None]]) -> None:
        """Run the work. It ends with the connection to PostgreSQL, since the next server may know less."""
        platform = await self.prepared()
        async with reached(self._settings) as cluster:
            while True:
                connection = await connect(self._settings.postgres, QUERY_SECONDS)
                try:
                    await self._keep_on(connection, cluster, platform, work)
                finally:
                    connection.terminate()
                    self.not_ready = self.not_ready or _WAITING
                await asyncio.sleep(_LOOK_SECONDS)

    async def _keep_on(
        self,
        connection: Connection,
        cluster: Cluster,
        platform: Platform,
        work: Callable[[Platform], Coroutine[Any, Any, None]],
    ) -> None:
        """Returns if the database is behind."""
        await count_as_running(connection)
        await self._require_same_kafka(connection, cluster)
        if await self._is_held(connection):
            return
        if sign := await lost_commits(self._settings, cluster, connection, platform):
            self._stop(sign)
            await hold(connection, "database_behind", sign)
            return
        self.not_ready, self.behind = None, False
        await together(work(platform), self._until_held(connection, cluster), until_closed(connection))

    async def _until_held(self, connection: Connection, cluster: Cluster) -> None:
        while not await self._is_held(connection):
            await asyncio.sleep(_LOOK_SECONDS)
            # The role's parts ride out Kafka's outages themselves.
            with suppress(KafkaError):
                await self._require_same_kafka(connection, cluster)

    async def _is_held(self, connection: Connection) -> bool:
        if sign := await read_hold(connection, "database_behind"):
            self._stop(sign)
        return sign is not None

    def _stop(self, sign: str) -> None:
        self.not_ready = f"the database is behind Kafka: {sign}. See `cumpana recover --help`"
        if not self.behind:
            log.error(self.not_ready)
        self.behind = True

    async def _require_same_kafka(self, connection: Connection, cluster: Cluster) -> None:
        layout = await cluster.layout(self._reads)
        if not (binding := await read_binding(connection)):
            raise UserError("the database has lost its tables")
        binding.require(layout.cluster_id)
        found = {name: topic.id for name, topic in layout.topics.items()}
        known = await known_topic_ids(connection, found) if found else {}
        for name in found:
            if found[name] != known[name]:
                raise UserError(
                    f"topic {name} was deleted and made again, so records that had not been read are lost. "
                    f"Have them sent again, and run `cumpana recover --topic {name}`"
                )

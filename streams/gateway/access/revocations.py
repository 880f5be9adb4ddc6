"""Keeps every revocation in three places: this process, PostgreSQL and Kafka. Each gives the others what they lack."""

import asyncio
import logging
from contextlib import aclosing
from time import monotonic

from aiokafka.errors import TopicAuthorizationFailedError

from infra.kafka.clients import KAFKA_OUTAGE
from infra.kafka.revocations import REVOCATIONS, complete_topic, follow_topic, read_topic
from infra.postgres.connection import Pool
from infra.postgres.tokens import Revoked, apply_revocations, read_revocations
from infra.settings import Settings
from streams.outages import despite_outages, together

_ANSWER_SECONDS = 20
_DATABASE_SECONDS = 1
_RETRY_SECONDS = 5
# The topic is read anew this often, in case it was deleted.
_FOLLOW_SECONDS = 300

log = logging.getLogger(__name__)


class Revocations:
    def __init__(self, settings: Settings, database: Pool) -> None:
        self.known: Revoked = {}
        self._settings = settings
        self._database = database
        self._complaint: type[Exception] | None = None

    async def load(self) -> None:
        """Before the first request: the database may be a restored one, which has forgotten some."""
        await despite_outages("revocations", self._read_kafka)

    async def run(self) -> None:
        await together(despite_outages("revocations", self._mirror_database), self._mirror_kafka())

    async def _read_kafka(self) -> None:
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                self.known |= await read_topic(self._settings) or {}
        except TopicAuthorizationFailedError as error:
            self._complain(error)

    async def _mirror_database(self) -> None:
        while True:
            async with asyncio.timeout(_ANSWER_SECONDS):
                stored = await read_revocations(self._database)
                self.known |= stored
                lacking = {digest: moment for digest, moment in self.known.items() if digest not in stored}
                if lacking and (revived := await apply_revocations(self._database, lacking)):
                    log.warning("revoked again what the database had forgotten", extra={"tokens": revived})
            await asyncio.sleep(_DATABASE_SECONDS)

    async def _mirror_kafka(self) -> None:
        while True:
            try:
                await self._follow_kafka()
            except KAFKA_OUTAGE as error:
                self._complain(error)
                await asyncio.sleep(_RETRY_SECONDS)

    async def _follow_kafka(self) -> None:
        """Returns when there is something to write."""
        async with asyncio.timeout(_ANSWER_SECONDS):
            held = await complete_topic(self._settings, dict(self.known))
        until = monotonic() + _FOLLOW_SECONDS
        async with aclosing(follow_topic(self._settings)) as batches:
            async for found in batches:
                self._complaint = None
                held |= found
                self.known = held | self.known
                if len(held) < len(self.known) or monotonic() > until:
                    return

    def _complain(self, error: Exception) -> None:
        """Once for each cause: an account whose ACLs leave the topic out may run so for years."""
        if type(error) is not self._complaint:
            self._complaint = type(error)
            log.warning(
                f"cannot keep revocations on the topic {REVOCATIONS}, so a restore or a failover could undo them",
                extra={"cause": repr(error)},
            )

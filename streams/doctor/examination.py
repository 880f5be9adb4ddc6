"""Every check, for `cumpana doctor`. A server that cannot be reached is a finding, and the other is still examined."""

import asyncio
from dataclasses import dataclass, field
from functools import partial

import asyncpg

from infra.kafka.clients import KAFKA_OUTAGE
from infra.postgres.connection import POSTGRES_OUTAGE
from infra.settings import Settings
from schemas.errors import UserError
from streams.doctor.broker_clock import broker_skew
from streams.doctor.broker_version import judge_versions, metadata_level
from streams.doctor.brokers import connected_brokers
from streams.doctor.clock_checks import Skew, judge_clocks
from streams.doctor.cluster import EXAMINED_TOPICS, ClusterFacts, broker_settings, describe_cluster
from streams.doctor.cluster_checks import judge_in_sync, judge_offsets_retention, judge_reach
from streams.doctor.database import ServerFacts, describe_database
from streams.doctor.database_checks import (
    judge_cluster_id,
    judge_database,
    judge_durability,
    judge_holds,
    judge_pooling,
    judge_standbys,
)
from streams.doctor.findings import Finding, accepted_checks, accepting, findings_of
from streams.doctor.open_transactions import judge_stuck, stuck_partitions
from streams.doctor.topic_checks import judge_topics

_BROKER_SECONDS = 3
_POSTGRES_SECONDS = 20


@dataclass
class _Examination:
    settings: Settings
    findings: list[Finding] = field(default_factory=list)
    broker_skews: dict[int, Skew | None] = field(default_factory=dict)
    server: ServerFacts | None = None
    cluster: ClusterFacts | None = None
    cluster_id: str | None = None

    async def postgres(self) -> None:
        try:
            async with asyncio.timeout(_POSTGRES_SECONDS):
                pooling, self.server = await describe_database(self.settings.postgres)
        except (*POSTGRES_OUTAGE, asyncpg.PostgresError, UserError) as error:
            action = "Start it, or correct CUMPANA_POSTGRES."
            self.findings.append(Finding("postgres", "grave", f"PostgreSQL cannot be used: {_cause(error)}.", action))
            return
        self.findings += findings_of("pooler", judge_pooling(pooling), "PostgreSQL is reached directly.")
        if not (server := self.server):
            self.findings.append(Finding("postgres", "note", "It cannot be examined through this pooler.", ""))
            return
        self.findings += findings_of("postgres", judge_database(server), "It answers, and has this release's tables.")
        self.findings += findings_of("held", judge_holds(server), "The platform has not stopped itself.")
        self.findings += findings_of("durability", judge_durability(server), "A commit waits for the disk.")
        self.findings += findings_of("standby", judge_standbys(server), "A commit waits for a synchronous standby.")

    async def kafka(self) -> None:
        try:
            async with connected_brokers(self.settings, EXAMINED_TOPICS, _BROKER_SECONDS) as brokers:
                cluster = self.cluster = await describe_cluster(brokers)
                self.cluster_id = brokers.cluster_id
                own, levels = await brokers.each(broker_settings), await brokers.each(metadata_level)
                self.broker_skews = await brokers.each(partial(broker_skew, brokers))
                stuck = await stuck_partitions(brokers)
        except (*KAFKA_OUTAGE, UserError) as error:
            action = "Start it, or correct CUMPANA_KAFKA and the CUMPANA_KAFKA_* variables."
            self.findings.append(Finding("kafka", "grave", f"Kafka cannot be used: {_cause(error)}.", action))
            return
        self.findings += findings_of("kafka", judge_reach(cluster, own), "Every broker answers.")
        if levels:
            self.findings += findings_of("broker-version", judge_versions(levels), "Kafka is 4.2 or earlier.")
            self.findings += findings_of(
                "offsets-retention", judge_offsets_retention(own), "Offsets are kept for years."
            )
        if cluster.topics:
            self.findings += findings_of("in-sync", judge_in_sync(cluster), "Every replica is in sync.")
            self.findings += findings_of("open-transactions", judge_stuck(stuck), "None holds subscribers back.")

    def across_both(self) -> None:
        settings, server = self.settings, self.server
        # Which retention and timestamps are right depends on the clock, so with the database away they are not judged.
        clock = (server.clock or settings.clock or "live") if server else settings.clock
        if self.cluster:
            judged = judge_topics(self.cluster, clock or "live")
            self.findings += [each for each in judged if clock or each.check not in ("retention", "timestamps")]
        if server and self.cluster_id:
            remarks = judge_cluster_id(server.binding, self.cluster_id)
            self.findings += findings_of("cluster", remarks, "This Kafka cluster is the database's.")
        if server or self.broker_skews:
            tolerance_ms = settings.clock_tolerance_ms
            remarks = judge_clocks(
                server.skew if server else None, self.broker_skews, tolerance_ms, settings.clock_margin_ms
            )
            agreed = f"The clocks that were read are within {tolerance_ms} ms of this machine's."
            self.findings += findings_of("clock-skew", remarks, agreed)


async def examine(settings: Settings) -> list[Finding]:
    accepted, examination = accepted_checks(), _Examination(settings)
    await asyncio.gather(examination.postgres(), examination.kafka())
    examination.across_both()
    return accepting(accepted, examination.findings)


def _cause(error: Exception) -> str:
    cause = str(error).replace("KafkaConnectionError: ", "").removeprefix("cannot use PostgreSQL: ")
    return cause.rstrip(".") or "it gave no answer in time"

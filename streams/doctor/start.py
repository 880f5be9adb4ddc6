"""The check at every start of a role. It judges only how things are set up, since a role may start in an outage."""

import asyncio

from infra.settings import Settings
from schemas.errors import UserError
from streams.doctor.broker_version import judge_versions, metadata_level
from streams.doctor.brokers import connected_brokers
from streams.doctor.cluster import EXAMINED_TOPICS, describe_cluster
from streams.doctor.database import describe_database
from streams.doctor.database_checks import judge_durability, judge_pooling
from streams.doctor.findings import ACCEPTABLE, Finding, accepted_checks, accepting, findings_of
from streams.doctor.topic_checks import judge_topics

# All that a frozen broker costs a start. Its version goes unchecked.
_PATIENCE_SECONDS = 0.5
_SPREADING_SECONDS = 1


async def refuse_grave(settings: Settings) -> None:
    """Raises UserError for grave findings, and one of KAFKA_OUTAGE or POSTGRES_OUTAGE if a server cannot be reached."""
    accepted = accepted_checks()
    if not _grave(accepted, await _lasting_findings(settings)):
        return
    # A setting that was changed a moment ago may not have reached the broker that was asked.
    await asyncio.sleep(_SPREADING_SECONDS)
    _refuse(_grave(accepted, await _lasting_findings(settings)))


async def refuse_pooler(settings: Settings) -> None:
    """For before the migrations, which such a pooler would break with an error that does not name it."""
    pooling, _ = await describe_database(settings.postgres)
    _refuse(_grave(accepted_checks(), findings_of("pooler", judge_pooling(pooling), "")))


async def _lasting_findings(settings: Settings) -> list[Finding]:
    pooling, server = await describe_database(settings.postgres)
    findings = findings_of("pooler", judge_pooling(pooling), "")
    if server is None:
        return findings
    findings += findings_of("durability", judge_durability(server), "")
    async with connected_brokers(settings, EXAMINED_TOPICS, _PATIENCE_SECONDS) as brokers:
        findings += judge_topics(await describe_cluster(brokers), server.clock or settings.clock or "live")
        return findings + findings_of("broker-version", judge_versions(await brokers.each(metadata_level)), "")


def _grave(accepted: frozenset[str], findings: list[Finding]) -> list[Finding]:
    return [finding for finding in accepting(accepted, findings) if finding.severity == "grave"]


def _refuse(grave: list[Finding]) -> None:
    if not grave:
        return
    lines = [f"- {finding.check}: {finding.sentence()} {finding.action}" for finding in grave]
    checks = ",".join(dict.fromkeys(finding.check for finding in grave if finding.check in ACCEPTABLE))
    way_round = f" To start all the same, add {checks} to CUMPANA_ACCEPT." if checks else ""
    raise UserError(
        "\n".join(
            ["the servers are set up in a way that can lose data:", *lines, f"`cumpana doctor` says more.{way_round}"]
        )
    )

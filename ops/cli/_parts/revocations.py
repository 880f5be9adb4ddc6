"""Brings revocations from elsewhere into a database, and tells the operator of it."""

from collections.abc import Sequence

from infra.postgres.connection import Connection
from infra.postgres.tokens import apply_revocations
from ops.cli._parts.printing import say
from ops.revocation_sources import Finding


async def take_over(connection: Connection, findings: Sequence[Finding]) -> None:
    for finding in findings:
        revived = await apply_revocations(connection, finding.revoked)
        outcome = f". Revoked here because of it: {', '.join(f'token {id}' for id in revived) or 'none'}."
        say(f"{finding}{'' if finding.failure else outcome}")

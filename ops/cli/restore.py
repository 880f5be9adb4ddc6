"""`cumpana restore`."""

from pathlib import Path

import click

from infra.embedded.postgres import PostgresServer
from infra.postgres.backup import readers_of, restore
from infra.postgres.connection import connected
from infra.postgres.tokens import count_unrevoked, has_tokens
from infra.settings import Settings
from ops.cli._parts.platform import run_against_platform
from ops.cli._parts.printing import say
from ops.cli._parts.revocations import take_over
from ops.revocation_sources import SOURCES, Finding, from_kafka, from_stopped_folder, read_source


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    help="A new folder, for `cumpana up`. Without it, the empty database CUMPANA_POSTGRES is used.",
)
@click.option(
    "--revocations-from",
    "sources",
    metavar="SOURCE",
    multiple=True,
    help=f"Keep revoked the tokens that are so in {SOURCES}. May be repeated.",
)
def command(file: Path, data: Path | None, sources: tuple[str, ...]) -> None:
    """Load a backup. On a new, empty Kafka the platform then publishes all its outputs again.

    Beside the Kafka that it had, run `cumpana recover` next: what came after the backup is then read again.
    """
    # First, so that a mistyped source stops the command while it can still be run again.
    findings = [finding for source in sources for finding in read_source(source)]
    if data is None:
        settings = Settings.find()
        run_against_platform(_restore(settings.postgres, file, [*findings, from_kafka(settings)]))
        return
    server = PostgresServer(data, programs=readers_of(file)[0])
    if (data / "kafka").exists() and not (data / "postgres").exists():
        findings += from_stopped_folder(data)
    try:
        server.start()
        run_against_platform(_restore(server.dsn, file, findings))
    finally:
        server.stop()


async def _restore(dsn: str, file: Path, findings: list[Finding]) -> None:
    await restore(dsn, file)
    say(f"Restored {file}.")
    async with connected(dsn) as connection:
        if not await has_tokens(connection):
            return
        await take_over(connection, findings)
        unrevoked = await count_unrevoked(connection)
    say(f"Tokens issued since the backup no longer work. Tokens in it that are not revoked: {unrevoked}.")
    if unrevoked:
        if any(not finding.failure for finding in findings):
            say("A revocation that reached none of the places read above cannot be known here.")
        else:
            say("Warning: it is not known which of them were revoked since the backup, and those work again.")
        say(f"Check `cumpana token list`, or give `cumpana token import-revocations` {SOURCES}.")

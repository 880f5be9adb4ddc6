"""`cumpana token`."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

import click
import msgspec
from rich.console import Console
from rich.table import Table

from infra.kafka.revocations import REVOCATIONS, complete_topic
from infra.postgres.connection import Connection
from infra.postgres.migrate import migrate
from infra.postgres.tokens import Revoked, Token, all_tokens, create_token, find_token, revoke_token
from infra.settings import Settings
from ops.cli._parts.platform import data_option, in_database, run_against_platform
from ops.cli._parts.printing import json_option, say
from ops.cli._parts.revocations import take_over
from ops.revocation_sources import SOURCES, read_source
from schemas.access import MAX_LABEL, LimitedRole
from schemas.calendar import DAY, LATEST, local, parse_stamp, stamp
from schemas.codec import encode
from schemas.codes import Code
from schemas.errors import UserError
from schemas.register import Participant
from streams.stored_register import StoredRegister

_DURATION = re.compile(r"([0-9]+)([smhd])")
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}
_T = TypeVar("_T")

_KAFKA_SECONDS = 10
_LISTED = ("id", "participant", "label", "created_at", "revoked_at", "role", "expires_at", "expired", "fingerprint")


def expiry(text: str, now: datetime) -> datetime:
    """A day is the last on which it works, in Romania."""
    try:
        if duration := _DURATION.fullmatch(text):
            moment = now + timedelta(**{_UNITS[duration[2]]: int(duration[1])})
        else:
            moment = parse_stamp(text) if ":" in text else local(date.fromisoformat(text) + DAY)
    except (ValueError, OverflowError):
        forms = "a duration (90d, 12h, 30m, 45s), a day (2027-03-31) or a time with its offset (2027-03-31T10:00:00Z)"
        raise UserError(f"--expires is {text[:60]!r}; it must be {forms}") from None
    if moment <= now:
        raise UserError(f"--expires must be in the future, and it is now {stamp(now.replace(microsecond=0))}")
    if moment > LATEST:
        raise UserError(f"--expires must be before {LATEST.year}; leave it out for a token that never expires")
    return moment


@click.group()
@data_option
def command(data: Path | None) -> None:
    """Make, list and revoke the gateway's access tokens."""


@command.command()
@click.option("--operator", is_flag=True, help="It sees everything and sends anything.")
@click.option("--dispatcher", is_flag=True, help="It sees everything, and sends what a control room sends.")
@click.option("--read-only", is_flag=True, help="It sees everything, and sends nothing.")
@click.option("--participant", metavar="CODE", help="It sees and submits only this participant's own.")
@click.option("--label", help="Who holds it, for the list and the journal.")
@click.option(
    "--expires", metavar="WHEN", help="In real time: 90d, 12h, 30m, 45s, its last day, or a time.  [default: never]"
)
@data_option
def create(
    operator: bool,
    dispatcher: bool,
    read_only: bool,
    participant: str | None,
    label: str | None,
    expires: str | None,
    data: Path | None,
) -> None:
    """Print a new token. Only its hash is stored, so it is shown this once."""
    if operator + dispatcher + read_only + (participant is not None) != 1:
        raise click.UsageError(
            "give one role: either --operator or --participant CODE, or --dispatcher, or --read-only"
        )
    try:
        msgspec.convert(participant, Code | None)
    except msgspec.ValidationError:
        raise UserError(f"{participant!r} is not a code: 1 to 35 letters, digits, -, _ or .") from None
    if label is not None and not (label.isprintable() and len(label) <= MAX_LABEL):
        raise UserError(f"a label is one line of at most {MAX_LABEL} characters")
    limited_to: LimitedRole | None = "dispatcher" if dispatcher else "read-only" if read_only else None

    async def work(connection: Connection) -> str:
        # By the clock that will judge it.
        expires_at = None if expires is None else expiry(expires, await connection.fetchval("SELECT now()"))
        if participant is not None:
            await _warn_if_unregistered(connection, participant)
        return await create_token(connection, participant, label, limited_to=limited_to, expires_at=expires_at)

    click.echo(_in_database(data, work))


@command.command("list")
@data_option
@json_option
def list_tokens(data: Path | None, as_json: bool) -> None:
    """List the tokens, without their secrets."""
    _print(_in_database(data, all_tokens), as_json)


@command.command()
@click.argument("token", metavar="ID_OR_TOKEN")
@data_option
@json_option
def revoke(token: str, data: Path | None, as_json: bool) -> None:
    """Revoke a token, given its id in the list or the token itself. Its open feeds close within seconds."""

    async def work(connection: Connection) -> Token | None:
        if token.isdecimal() and len(token) < 19:
            return await revoke_token(connection, int(token))
        found = await find_token(connection, token)
        return await revoke_token(connection, found.id) if found else None

    if (revoked := _in_database(data, work)) is None:
        raise UserError("there is no such token: `cumpana token list` shows their ids")
    _print([revoked], as_json)
    assert revoked.revoked_at
    _copy_to_kafka(_settings(data), {revoked.digest: revoked.revoked_at})


@command.command("import-revocations", epilog=f"A SOURCE is {SOURCES}.")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@data_option
def import_revocations(sources: tuple[str, ...], data: Path | None) -> None:
    """After a restore or a failover, revoke the tokens that are revoked in what is left of the old platform."""
    _settings(data)  # so that no server is started for a platform that cannot be found
    findings = [finding for source in sources for finding in read_source(source)]
    _in_database(data, lambda connection: take_over(connection, findings))


async def _warn_if_unregistered(connection: Connection, code: str) -> None:
    """Only a warning: a token may be made ahead of the registration."""
    codes = [participant.code for participant in (await StoredRegister().load(connection)).latest.every(Participant)]
    if code not in codes:
        warning = f"Warning: no participant {code} is registered. The token will act for whoever registers that code."
        by_capitals = {known.upper(): known for known in codes}
        near = get_close_matches(code.upper(), by_capitals, 1)
        say(f"{warning} Did you mean {by_capitals[near[0]]}?" if near else warning)


def _copy_to_kafka(settings: Settings, revoked: Revoked) -> None:
    try:
        run_against_platform(asyncio.wait_for(complete_topic(settings, revoked), _KAFKA_SECONDS))
    except UserError as error:
        cause = str(error).removesuffix(": ")
        say(
            f"Warning: the token is revoked, but this is not yet on the topic {REVOCATIONS} ({cause}). "
            "Until a gateway has copied it there, a restore or a failover could undo it.",
        )


def _settings(data: Path | None) -> Settings:
    group = click.get_current_context().parent
    return Settings.find(data or (group.params["data"] if group else None))


def _in_database(data: Path | None, work: Callable[[Connection], Awaitable[_T]]) -> _T:
    async def migrated(connection: Connection) -> _T:
        await migrate(connection)
        return await work(connection)

    return in_database(_settings(data), migrated)


def _print(tokens: list[Token], as_json: bool) -> None:
    table = Table("Id", "Role", "Participant", "Label", "Created (UTC)", "Expires (UTC)", "Revoked (UTC)", box=None)
    for token in tokens:
        if as_json:
            click.echo(encode({name: getattr(token, name) for name in _LISTED}))
        moments = (token.created_at, token.expires_at, token.revoked_at)
        created, expires, revoked = (f"{moment:%Y-%m-%d %H:%M}" if moment else "" for moment in moments)
        expires += " (expired)" * token.expired
        table.add_row(str(token.id), token.role, token.participant, token.label, created, expires, revoked)
    if not as_json:
        Console(markup=False).print(table)

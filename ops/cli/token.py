"""`cumpana token`."""

import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

import click
import msgspec
from msgspec.structs import asdict
from rich.console import Console
from rich.table import Table

from infra.postgres.connection import Connection, connected
from infra.postgres.migrate import migrate
from infra.postgres.tokens import Token, all_tokens, create_token, find_token, revoke_token
from infra.settings import Settings
from ops.cli._platform import data_option, run_against_platform
from ops.cli._printing import json_option
from schemas.codec import encode
from schemas.codes import Code
from schemas.errors import UserError

_T = TypeVar("_T")


@click.group()
@data_option
def command(data: Path | None) -> None:
    """Make, list and revoke the gateway's access tokens."""


@command.command()
@click.option("--operator", is_flag=True, help="It sees everything and dispatches.")
@click.option("--participant", metavar="CODE", help="It sees and submits only this participant's own.")
@click.option("--label", help="Who holds it, for the list.")
@data_option
def create(operator: bool, participant: str | None, label: str | None, data: Path | None) -> None:
    """Print a new token. Only its hash is stored, so it is shown this once."""
    if operator == (participant is not None):
        raise click.UsageError("give either --operator or --participant CODE")
    try:
        msgspec.convert(participant, Code | None)
    except msgspec.ValidationError:
        raise UserError(f"{participant!r} is not a code: 1 to 35 letters, digits, -, _ or .") from None
    if label is not None and not (label.isprintable() and len(label) <= 200):
        raise UserError("a label is one line of at most 200 characters")
    click.echo(_in_database(data, lambda connection: create_token(connection, participant, label)))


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


def _in_database(data: Path | None, work: Callable[[Connection], Awaitable[_T]]) -> _T:
    group = click.get_current_context().parent
    settings = Settings.find(data or (group.params["data"] if group else None))

    async def run() -> _T:
        async with connected(settings.postgres) as connection:
            await migrate(connection)
            return await work(connection)

    return run_against_platform(run())


def _print(tokens: list[Token], as_json: bool) -> None:
    piped = as_json or not sys.stdout.isatty()
    table = Table("Id", "Role", "Participant", "Label", "Created (UTC)", "Revoked (UTC)", box=None)
    for token in tokens:
        role = "operator" if token.participant is None else "participant"
        if piped:
            click.echo(encode(asdict(token) | {"role": role}))
        times = (f"{moment:%Y-%m-%d %H:%M}" if moment else "" for moment in (token.created_at, token.revoked_at))
        table.add_row(str(token.id), role, token.participant, token.label, *times)
    if not piped:
        Console(markup=False).print(table)

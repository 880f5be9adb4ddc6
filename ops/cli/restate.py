"""`cumpana restate`."""

import uuid
from pathlib import Path

import click

from infra.postgres.archive.catalogue import read_archives
from infra.postgres.connection import Connection
from infra.postgres.reads.tenures import is_migrated
from infra.settings import Settings
from ops.cli._parts.period import period_options
from ops.cli._parts.platform import data_option, in_database
from ops.cli._parts.printing import json_option, say
from ops.ordering import carry_out
from schemas.codec import encode
from schemas.errors import UserError
from schemas.journal import Restatement
from streams.audit.period import Period
from streams.audit.restatement import preview

_BOOKS_PER_MESSAGE = 2000


@click.command()
@period_options
@click.option("--reason", help="Restate the period, and say why. Without it, nothing is changed.")
@click.option("--orders", is_flag=True, help="Select the units again too, though they followed the old orders.")
@data_option
@json_option
def command(period: Period, reason: str | None, orders: bool, data: Path | None, as_json: bool) -> None:
    """List what this release would change of what earlier ones published, or with --reason, change it.

    Each change is a new revision. Acks, auction results and invoiced runs stand: `cumpana settle` then invoices
    the difference.
    """
    if reason is not None and period == Period():
        raise click.UsageError("name the period to restate: --day, --month, or --from and --to")
    if reason is not None and not 0 < len(reason.strip()) <= 2000:
        raise click.UsageError("--reason is a text of 1 to 2000 characters")
    settings = Settings.find(data)

    async def work(connection: Connection) -> None:
        books: dict[str, None] = {}
        values = 0
        if reason and not await is_migrated(connection):
            raise UserError("an earlier release still runs this database: start this one's roles first")
        async for revised in preview(connection, period, orders=orders):
            books[revised.book], values = None, values + 1
            text = f"{revised.topic} {revised.key!r}: {'; '.join(revised.changes)}"
            click.echo(encode(revised) if as_json else text)
        if period == Period() and (archived := await read_archives(connection)):
            say(f"Not looked at, since they are archived: {', '.join(archived)}.")
        names = list(books)
        for first in range(0, len(names) if reason else 0, _BOOKS_PER_MESSAGE):
            part = names[first : first + _BOOKS_PER_MESSAGE]
            name = f"restate-{uuid.uuid4().hex[:12]}"
            await carry_out(settings, connection, Restatement(id=name, books=part, reason=reason or "", orders=orders))
        if as_json:
            click.echo(encode({"values": values, "books": len(books), "restated": bool(reason and books)}))
        elif not books:
            click.echo("Nothing would change.")
        elif reason:
            click.echo(f"Restated {values} values of {len(books)} books. `cumpana settle` invoices the difference.")
        else:
            click.echo(f"{values} values of {len(books)} books would change. Add --reason TEXT to restate them.")

    in_database(settings, work)

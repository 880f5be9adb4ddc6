"""Backups, by PostgreSQL's own programs. The database holds all that the platform needs; Kafka can start empty."""

import os
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlsplit

from infra.embedded.postgres import PostgresServer
from infra.postgres.connection import connected
from schemas.errors import UserError


def back_up(dsn: str, file: Path) -> None:
    """A consistent copy, taken while the platform runs. The file appears only once it is whole."""
    draft = file.absolute().with_name(f".{file.name}.part")
    try:
        draft.touch(mode=0o600)
        _run("pg_dump", dsn, "--format=custom", f"--file={draft}")
        draft.replace(file)
    except OSError as error:
        raise UserError(f"cannot write {file}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


async def restore(dsn: str, file: Path) -> None:
    async with connected(dsn) as connection:
        if await connection.fetchval("SELECT to_regclass('journal') IS NOT NULL"):
            raise UserError("this database already has a journal; restore into a new one")
    _run("pg_restore", dsn, "--single-transaction", "--no-owner", "--no-privileges", str(file.absolute()))


def _run(program: str, dsn: str, *arguments: str) -> None:
    environment = dict(os.environ)
    if password := urlsplit(dsn).password:
        # Other users can read a command line.
        environment["PGPASSWORD"] = unquote(password)
        dsn = dsn.replace(f":{password}@", "@", 1)
    command = [str(PostgresServer.program(program)), f"--dbname={dsn}", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise UserError(done.stderr.strip())

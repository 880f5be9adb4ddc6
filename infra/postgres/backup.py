"""Backups, by PostgreSQL's own programs. With any archives, they hold all that is needed; Kafka can start empty."""

import os
import re
import subprocess
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote, urlsplit

from infra.postgres.connection import Connection, connected, has_table
from infra.postgres.guard.binding import mark_restored
from infra.postgres.programs import Programs, installed
from infra.postgres.tokens import Revoked
from schemas.errors import UserError

# COPY's text format escapes any tab or newline in a value.
_TOKENS = re.compile(r"^COPY \S+ \((?P<columns>.*)\) FROM stdin;\n(?P<rows>(?:.*\n)*?)\\\.$", re.MULTILINE)
_NULL = r"\N"


async def back_up(dsn: str, file: Path) -> None:
    """A consistent copy, taken while the platform runs. The file appears only once it is whole."""
    async with connected(dsn) as connection:
        programs = _closest(installed(), connection)
    draft = file.absolute().with_name(f".{file.name}.part")
    try:
        draft.touch(mode=0o600)
        _run(programs.folder / "pg_dump", dsn, "--format=custom", f"--file={draft}")
        draft.replace(file)
    except OSError as error:
        raise UserError(f"cannot write {file}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


async def restore(dsn: str, file: Path) -> None:
    async with connected(dsn) as connection:
        if await has_table(connection, "journal"):
            raise UserError("this database already has a journal; restore into a new one")
        programs = _closest(readers_of(file), connection)
    options = ("--single-transaction", "--no-owner", "--no-privileges")
    _run(programs.folder / "pg_restore", dsn, *options, str(file.absolute()))
    async with connected(dsn) as connection:
        await mark_restored(connection)


def readers_of(file: Path) -> list[Programs]:
    """The builds that can read a backup, the preferred first. An older one may not know its format."""
    readers, complaint = [], "PostgreSQL is not installed"
    for build in installed():
        command = (build.folder / "pg_restore", "--list", file.absolute())
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            complaint = done.stderr.strip()
        else:
            readers.append(build)
    if not readers:
        raise UserError(f"cannot read {file}: {complaint}")
    return readers


def _closest(builds: list[Programs], connection: Connection) -> Programs:
    """Older programs refuse a server, and newer ones may write what it cannot load."""
    major = connection.get_server_version().major
    able = [build for build in builds if build.major >= major]
    if not able:
        raise UserError(f"the server is PostgreSQL {major}; install that version's programs, on PATH")
    return min(able, key=lambda build: build.major)


def _run(program: Path, dsn: str, *arguments: str) -> None:
    environment = dict(os.environ)
    if password := urlsplit(dsn).password:
        # Other users can read a command line.
        environment["PGPASSWORD"] = unquote(password)
        dsn = dsn.replace(f":{password}@", "@", 1)
    command = [str(program), f"--dbname={dsn}", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise UserError(done.stderr.strip())


def revocations_in_backup(file: Path) -> Revoked:
    """With no server to load it into."""
    command = (readers_of(file)[0].folder / "pg_restore", "--data-only", "--table=tokens", "--file=-", file.absolute())
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise UserError(f"cannot read {file}: {done.stderr.strip()}")
    if (table := _TOKENS.search(done.stdout)) is None:
        raise UserError(f"{file} is no backup of Cumpana's: it has no tokens table")
    columns = table["columns"].split(", ")
    rows = (dict(zip(columns, line.split("\t"), strict=True)) for line in table["rows"].split("\n")[:-1])
    return {
        bytes.fromhex(row["digest"].removeprefix(r"\\x")): datetime.fromisoformat(row["revoked_at"])
        for row in rows
        if row["revoked_at"] != _NULL
    }

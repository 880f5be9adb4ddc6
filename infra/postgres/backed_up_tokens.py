"""Reads the revocations out of a backup, with no server to load it into."""

import re
import subprocess
from datetime import datetime
from pathlib import Path

from infra.postgres.backup import readers_of
from infra.postgres.tokens import Revoked
from schemas.errors import UserError

# COPY's text format escapes any tab or newline in a value.
_TOKENS = re.compile(r"^COPY \S+ \((?P<columns>.*)\) FROM stdin;\n(?P<rows>(?:.*\n)*?)\\\.$", re.MULTILINE)
_NULL = r"\N"


def revocations_in_backup(file: Path) -> Revoked:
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

"""One of a pair of PostgreSQL servers: on loopback TCP with a password, beside its private socket."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import asyncpg

from infra.embedded.cluster.waiting import TIMEOUT_S, answer_of
from infra.embedded.errors import ServerError
from infra.embedded.ports import LOOPBACK
from infra.embedded.postgres import PostgresServer
from infra.embedded.processes.account import account_for
from infra.embedded.processes.startup import put_in_place, run_to_end

_ACCESS = f"""\
local all all trust
local replication all trust
host all all {LOOPBACK}/32 scram-sha-256
host replication all {LOOPBACK}/32 scram-sha-256
"""


class Member(PostgresServer):
    """Keeps its files in DATA/database-NUMBER. Its `dsn` is of the private socket, which no cut touches."""

    def __init__(self, number: int, data: Path, progress: Callable[[str], None]) -> None:
        super().__init__(data / f"database-{number}", progress)
        self.name = f"PostgreSQL {number}"
        self.number = number
        self.clients_link = f"clients of {number}"
        self.standby_link = f"standby of {number}"
        self._log = data.resolve() / "logs" / f"postgres-{number}.log"

    @property
    def exists(self) -> bool:
        return self._folder.exists()

    @property
    def is_standby(self) -> bool:
        return (self._folder / "standby.signal").exists()

    def listen_on(self, port: int) -> None:
        self._settings |= {
            "listen_addresses": LOOPBACK,
            "port": str(port),
            # What a standby that was away needs in order to catch up.
            "wal_keep_size": "1GB",
            "wal_retrieve_retry_interval": "200ms",
        }

    def ask(self, query: str) -> Any:
        """The first value of the answer."""

        async def fetch() -> Any:
            connection = await asyncpg.connect(self.dsn, timeout=TIMEOUT_S, command_timeout=TIMEOUT_S)
            try:
                return await connection.fetchval(query)
            finally:
                connection.terminate()

        try:
            return answer_of(fetch())
        except (OSError, asyncpg.PostgresError, asyncpg.InterfaceError) as error:
            raise ServerError(f"{self.name} did not answer: {error!r}", self._log) from error

    def configure(self, name: str, value: str) -> None:
        self.ask(f"ALTER SYSTEM SET {name} = '{value}'")
        self.ask("SELECT pg_reload_conf()")

    def admit(self, user: str, password: str) -> None:
        """Open the TCP port to whoever has the password."""
        self.ask(f"ALTER ROLE {user} PASSWORD '{password}'")
        (self._folder / "pg_hba.conf").write_text(_ACCESS)
        self.ask("SELECT pg_reload_conf()")

    def copy_from(self, primary: "Member", conninfo: str) -> None:
        """Drop all that it holds, and make it a standby that streams from `conninfo` once started."""
        self.kill()
        self._wait_for_orphans()
        self._data.mkdir(exist_ok=True)
        programs = primary._choose_programs().folder
        account = account_for(programs / "postgres", self._data)
        shutil.rmtree(self._folder, ignore_errors=True)
        draft = self._empty_draft(account)
        options = ("--checkpoint=fast", "--no-sync", "--no-manifest", f"--dbname={primary.dsn}")
        run_to_end(self._command("pg_basebackup", *account.launcher, programs / "pg_basebackup", "-D", draft, *options))
        # In a file, since any user can read a command line.
        (draft / "postgresql.auto.conf").write_text(f"primary_conninfo = '{conninfo}'\n")
        (draft / "standby.signal").touch()
        shutil.chown(draft / "standby.signal", account.owner_uid)
        put_in_place(draft, self._folder)

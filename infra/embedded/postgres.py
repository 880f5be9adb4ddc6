"""One PostgreSQL server on a private Unix socket."""

import hashlib
import os
import re
import shutil
import signal
import stat
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from infra.embedded.errors import ServerError
from infra.embedded.processes.account import Account, account_for
from infra.embedded.processes.child import Child
from infra.embedded.processes.server_process import ServerProcess
from infra.embedded.processes.startup import put_in_place, run_to_end, silent, start_until_ready
from infra.postgres.programs import OLDEST, Programs, installed

# A socket's whole path has at most 103 bytes on macOS, and clients disagree on how to quote unusual characters.
_USABLE = re.compile(r"[A-Za-z0-9_./-]{1,88}")
USER = "postgres"
DATABASE = "cumpana"
# No TCP port is opened: the number only names the socket.
PORT = 5432
ORPHAN_TIMEOUT_S = 10

_SETTINGS = {
    "listen_addresses": "",
    "port": str(PORT),
    "unix_socket_permissions": "0700",
    "max_connections": "200",
    "fsync": "on",
    "synchronous_commit": "on",
    "timezone": "UTC",
    "log_timezone": "UTC",
}


def make_socket_folder(data: Path, account: Account) -> Path:
    """Entering it is what lets a client in. It is the same at every start: in DATA if that path will do, or in /tmp."""
    folder = data / "socket"
    if not _USABLE.fullmatch(str(folder)):
        folder = Path("/tmp", f"cumpana-{os.geteuid()}-{hashlib.sha256(bytes(data)).hexdigest()[:16]}")
    try:
        folder.mkdir(mode=0o700)
    except FileExistsError:
        found = folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid not in (os.geteuid(), account.owner_uid):
            folder = Path(tempfile.mkdtemp(prefix="cumpana-", dir="/tmp"))
    folder.chmod(0o700)
    account.adopt(folder)
    return folder


class PostgresServer(ServerProcess):
    """Keeps its files in DATA/postgres. `programs` make a new folder; an existing one keeps its major version."""

    dsn: str
    """The URI of the database, known once started."""

    def __init__(self, data: Path, progress: Callable[[str], None] = silent, programs: Programs | None = None) -> None:
        self._data = data.resolve()
        super().__init__("PostgreSQL", self._data / "postgres", progress)
        self._pid_file = self._folder / "postmaster.pid"
        self._sockets: Path | None = None
        self._programs = programs
        self._settings = dict(_SETTINGS)

    def _choose_programs(self) -> Programs:
        builds = installed()
        if not self._folder.exists():
            if not builds:
                raise ServerError(f"Found no PostgreSQL {OLDEST} or later that runs here. Install one, on PATH.")
            return self._programs or builds[0]
        major = (self._folder / "PG_VERSION").read_text().strip()
        for build in builds:
            if str(build.major) == major:
                return build
        raise ServerError(f"{self._folder} needs PostgreSQL {major}. Install that version, on PATH.")

    def _release(self) -> None:
        if self._sockets is not None:
            shutil.rmtree(self._sockets, ignore_errors=True)
            self._sockets = None
        super()._release()

    def _start(self) -> None:
        programs = self._choose_programs().folder
        account = account_for(programs / "postgres", self._data)
        if not self._folder.exists():
            self._initialise(programs, account)
        self._wait_for_orphans()
        account.adopt(self._folder)
        sockets = self._sockets = make_socket_folder(self._data, account)
        # PostgreSQL would trust these if the process id in them had been reused.
        self._pid_file.unlink(missing_ok=True)
        port = self._settings["port"]
        (sockets / f".s.PGSQL.{port}.lock").unlink(missing_ok=True)
        self.dsn = f"postgresql://{USER}@/{DATABASE}?host={sockets}&port={port}"
        settings = [f"--{key}={value}" for key, value in self._settings.items()]
        self._child = self._command(
            self.name, *account.launcher, programs / "postgres", "-D", self._folder, "-k", sockets, *settings
        )
        start_until_ready(self._child, self._is_ready, self._progress)

    def _initialise(self, programs: Path, account: Account) -> None:
        self._progress("Preparing PostgreSQL's storage")
        draft = self._empty_draft(account)
        options = (f"--username={USER}", "--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C")
        run_to_end(self._command("initdb", *account.launcher, programs / "initdb", "-D", draft, *options))
        create = f'echo "CREATE DATABASE {DATABASE}" | "$1" --single -D "$2" -c exit_on_error=on postgres'
        shell = ("/bin/sh", "-c", create, "sh", programs / "postgres", draft)
        run_to_end(self._command("Creating the database", *account.launcher, *shell))
        put_in_place(draft, self._folder)

    def _empty_draft(self, account: Account) -> Path:
        draft = self._data / "postgres.new"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(mode=0o700)
        account.adopt(draft)
        return draft

    def _command(self, name: str, *argv: str | Path) -> Child:
        env = {key: value for key, value in os.environ.items() if not key.startswith("PG")} | {"LC_ALL": "C"}
        # SIGINT does not wait for clients to leave. SIGQUIT, unlike SIGKILL, takes busy backends down too.
        return Child(
            name, argv, self._log, env, signal.SIGINT, stop_timeout_s=60, orphan_signal=signal.SIGQUIT, cwd=self._data
        )

    def _is_ready(self) -> bool:
        """The eighth line of the pid file is the server's status. A standby says "ready" once it answers queries."""
        try:
            lines = self._pid_file.read_bytes().split(b"\n")
        except FileNotFoundError:
            return False
        return len(lines) > 7 and lines[7].strip() == b"ready"

    def _wait_for_orphans(self) -> None:
        """Backends of a crashed server take a moment to notice, and must never write beside a new one."""
        deadline = time.monotonic() + ORPHAN_TIMEOUT_S
        while self._pid_file.exists() and (pid := self._process_in_cluster()):
            if time.monotonic() > deadline:
                raise ServerError(f"{self._folder} is in use by PostgreSQL process {pid}. Stop it first.")
            time.sleep(0.05)

    def _process_in_cluster(self) -> int | None:
        for pid in psutil.pids():
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                if process.name() == "postgres" and process.cwd() == str(self._folder):
                    return pid
        return None

"""Finds the primary among a DSN's hosts, and gives a connection up when its server is no longer that."""

import asyncio
import socket
from collections.abc import Awaitable, Callable
from datetime import datetime
from functools import wraps
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakSet

import asyncpg

from infra.postgres.dsn import Dsn

_SESSION = {"application_name": "cumpana", "jit": "off"}
_SLOW_SECONDS = 1.0
# After a failover the old primary may wake and claim to be one too, so the other hosts get a moment to answer.
_RIVAL_SECONDS = 0.25
_UNREACHABLE = (OSError, asyncpg.PostgresConnectionError, asyncpg.OperatorInterventionError, asyncpg.InterfaceError)

if TYPE_CHECKING:
    _Base = asyncpg.Connection[asyncpg.Record]
else:
    _Base = asyncpg.Connection


class _Session(NamedTuple):
    server_started: datetime  # tells one server from another, whatever its address
    timeline: str | None  # grows with each promotion; None on a standby
    pid: int


def _watched(query: Callable[..., Awaitable[Any]]) -> Any:
    @wraps(query)
    async def run(self: "Watched", *arguments: Any, **options: Any) -> Any:
        watch: list[asyncio.Task[None]] = []
        timer = self.loop.call_later(_SLOW_SECONDS, lambda: watch.append(asyncio.create_task(self.watch_query())))
        try:
            return await query(self, *arguments, **options)
        except (asyncpg.PostgresConnectionError, asyncpg.InterfaceError, asyncio.CancelledError):
            # asyncpg cancels the query of a connection that is terminated.
            task = asyncio.current_task()
            if self.given_up and not (task and task.cancelling()):
                raise ConnectionError(self.given_up) from None
            raise
        finally:
            timer.cancel()
            for watching in watch:
                watching.cancel()

    return run


class Watched(_Base):
    """asyncpg's own timeout asks the server to cancel and waits for it, which a frozen server never does."""

    dsn: Dsn
    session: _Session
    loop: asyncio.AbstractEventLoop
    query_seconds: float | None = None
    given_up: str | None = None

    execute = _watched(asyncpg.Connection.execute)
    executemany = _watched(asyncpg.Connection.executemany)
    fetch = _watched(asyncpg.Connection.fetch)
    fetchrow = _watched(asyncpg.Connection.fetchrow)
    fetchval = _watched(asyncpg.Connection.fetchval)

    async def watch_query(self) -> None:
        """A slow query may go on for as long as the primary says that it is working on it."""
        began, idle = monotonic(), 0
        while idle < 3 and monotonic() - began < (self.query_seconds or float("inf")):
            try:
                server, working = await self._ask_primary()
            except asyncpg.TooManyConnectionsError:
                server, working = self.session.server_started, True
            except (*_UNREACHABLE, asyncpg.PostgresError):
                server, working = None, False
            if server != self.session.server_started:
                for other in list(_OPEN):
                    if other.loop is self.loop and other.session.server_started == self.session.server_started:
                        other.give_up("PostgreSQL has stopped answering, or is no longer the primary")
                return
            idle = 0 if working else idle + 1
            await asyncio.sleep(2 * _SLOW_SECONDS)
        self.give_up(f"PostgreSQL has not answered a query in {monotonic() - began:.0f} s")

    def give_up(self, reason: str) -> None:
        self.given_up = reason
        self.terminate()

    async def _ask_primary(self) -> tuple[datetime, bool]:
        primary = await find_primary(self.dsn)
        try:
            async with asyncio.timeout(self.dsn.connect_seconds):
                state = await _Base.fetchval(primary, "SELECT state FROM pg_stat_get_activity($1)", self.session.pid)
            return primary.session.server_started, state is not None and not state.startswith("idle")
        finally:
            primary.terminate()


_OPEN: WeakSet[Watched] = WeakSet()
_ABANDONED: set[asyncio.Task[Any]] = set()


async def find_primary(dsn: Dsn) -> Watched:
    """A lone host is taken as it is. Several are asked at once, so that a frozen one delays no other."""
    if len(dsn.uris) == 1:
        return await _open(dsn.uris[0], dsn)
    # A standby is asked again after a pause, since it may be promoted while another host keeps us waiting.
    attempts: dict[asyncio.Task[Any], str] = {asyncio.create_task(_open(uri, dsn)): uri for uri in dsn.uris}
    first_round, chosen = set(attempts), None
    primaries: list[Watched] = []
    failures: list[BaseException] = []
    try:
        while first_round & attempts.keys():
            patience = _RIVAL_SECONDS if primaries else None
            done, _ = await asyncio.wait(attempts, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
            if not done:
                break
            for attempt in done:
                uri = attempts.pop(attempt)
                if error := attempt.exception():
                    failures.append(error)
                elif (connection := attempt.result()) is None:
                    attempts[asyncio.create_task(_open(uri, dsn))] = uri
                elif connection.session.timeline:
                    primaries.append(connection)
                else:
                    connection.terminate()
                    attempts[asyncio.create_task(asyncio.sleep(2 * _RIVAL_SECONDS))] = uri
        chosen = max(primaries, key=lambda primary: primary.session.timeline or "", default=None)
    finally:
        for attempt in attempts:
            # Not cancelled: asyncpg would log that as an error.
            _ABANDONED.add(attempt)
            attempt.add_done_callback(_close_abandoned)
        for primary in primaries:
            if primary is not chosen:
                primary.terminate()
    if chosen is None:
        unreached = "".join(f"; one gave {failure!r}" for failure in failures)
        refusals = (failure for failure in failures if not isinstance(failure, _UNREACHABLE))
        raise next(refusals, ConnectionError(f"no PostgreSQL host answers as the primary{unreached}"))
    return chosen


def _close_abandoned(attempt: asyncio.Task[Any]) -> None:
    _ABANDONED.discard(attempt)
    if not (attempt.cancelled() or attempt.exception()) and attempt.result():
        attempt.result().terminate()


async def _open(uri: str, dsn: Dsn) -> Watched:
    try:
        async with asyncio.timeout(dsn.connect_seconds):
            connection = await asyncpg.connect(uri, connection_class=Watched, server_settings=_SESSION)
            try:
                [row] = await _Base.fetch(
                    connection,
                    """SELECT pg_postmaster_start_time(),
                           CASE WHEN NOT pg_is_in_recovery() THEN left(pg_walfile_name(pg_current_wal_lsn()), 8) END,
                           pg_backend_pid()""",
                )
            except BaseException:
                connection.terminate()
                raise
    except TimeoutError:
        raise TimeoutError(f"PostgreSQL did not answer in {dsn.connect_seconds} s") from None
    connection.dsn, connection.session, connection.loop = dsn, _Session(*row), asyncio.get_running_loop()
    line = connection._transport.get_extra_info("socket")  # type: ignore[attr-defined]
    for option in dsn.socket_options if line.family != socket.AF_UNIX else ():
        line.setsockopt(*option)
    _OPEN.add(connection)
    return connection

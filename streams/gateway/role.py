"""The gateway role."""

import logging
import resource
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

from aiohttp import web

from infra.postgres.connection import open_pool
from infra.postgres.reads.feed import read_standing
from infra.settings import Settings, host_and_port
from schemas.errors import UserError
from streams.gateway.access.limits import Limits
from streams.gateway.access.tls import CERT_VARIABLE, Certificate
from streams.gateway.application import application
from streams.gateway.services import Services
from streams.guard.watch import Guard
from streams.outages import despite_outages, together

USUAL_ADDRESS = "127.0.0.1:8080"

log = logging.getLogger(__name__)


async def run_gateway(settings: Settings, dashboard: Path, limits: Limits | None = None) -> None:
    """Serve until cancelled. `dashboard` is the folder of the page's files."""
    limits = limits or Limits.from_environment()
    address, certificate = settings.http or USUAL_ADDRESS, Certificate.from_environment()
    if address.startswith("https://") and not certificate:
        raise UserError(f"to serve {address}, set {CERT_VARIABLE}")
    host, port = host_and_port(address.removeprefix("https://"))
    tls = certificate.context if certificate else None
    _allow_open_files(limits.feeds + 1024)
    # The loop gives up the interpreter at each write to a socket. While a thread rebuilds a book or writes a file,
    # it would by default wait 5 ms to get it back: once for every feed.
    sys.setswitchinterval(0.00005)
    guard = Guard(settings)
    platform = await despite_outages("gateway", guard.prepared)
    database = await despite_outages("gateway", partial(open_pool, settings.postgres))
    try:
        standing = await despite_outages("gateway", partial(read_standing, database))
        gateway = Services(settings, limits, platform, database, standing, guard)
        await gateway.revocations.load()
        runner = web.AppRunner(application(gateway, dashboard), access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, host, port, backlog=1024, ssl_context=tls).start()
            except OSError as error:
                raise UserError(f"cannot listen on {host}:{port}: {error.strerror}") from None
            log.info("serving", extra={"address": "{}:{}".format(*runner.addresses[0]), "tls": bool(tls)})
            renewal = [certificate.keep_current()] if certificate else []
            guarded = despite_outages("gateway", partial(guard.keep, gateway.trust_database))
            await together(guarded, gateway.hub.run(), gateway.writer.run(), gateway.revocations.run(), *renewal)
        finally:
            gateway.hub.end_feeds("the gateway is stopping")
            await runner.cleanup()
    finally:
        database.terminate()


def _allow_open_files(count: int) -> None:
    """Each feed is a socket, and many systems start a process with room for only 256 or 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < count:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))

"""The routes by which every role is watched: /metrics, /healthz and /readyz."""

import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from infra.metrics import READY
from infra.settings import host_and_port
from schemas.errors import UserError

log = logging.getLogger(__name__)


def monitoring_routes(not_ready: Callable[[], str | None]) -> list[web.RouteDef]:
    """`not_ready` gives the reason why the role cannot do its work now, or None."""
    READY.set_function(lambda: not_ready() is None)

    async def metrics(request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def health(request: web.Request) -> web.Response:
        return web.json_response({"status": "alive"})

    async def readiness(request: web.Request) -> web.Response:
        if reason := not_ready():
            return web.json_response({"status": "not ready", "reason": reason}, status=503)
        return web.json_response({"status": "ready"})

    return [web.get("/metrics", metrics), web.get("/healthz", health), web.get("/readyz", readiness)]


@asynccontextmanager
async def monitored(address: str | None, usual_port: int, not_ready: Callable[[], str | None]) -> AsyncIterator[None]:
    """Serve the routes at `address`; by default on loopback, at the role's usual port or, if taken, a free one."""
    app = web.Application()
    app.add_routes(monitoring_routes(not_ready))
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *host_and_port(address or f"127.0.0.1:{usual_port}")).start()
        except OSError as error:
            if address:
                raise UserError(f"cannot listen on {address}: {error.strerror}") from None
            await web.TCPSite(runner, "127.0.0.1", 0).start()
        log.info("serving metrics and health", extra={"address": "{}:{}".format(*runner.addresses[0])})
        yield
    finally:
        await runner.cleanup()

"""Puts the route table behind its guards: token, rate, role and parameters, in that order."""

import asyncio
import logging
from pathlib import Path
from time import monotonic

from aiohttp import web
from aiohttp.typedefs import Handler

from infra.monitoring import monitoring_routes
from infra.postgres.archive.catalogue import Archived
from infra.postgres.connection import POSTGRES_OUTAGE
from infra.postgres.reads.feed import read_standing
from schemas.errors import UserError
from streams.gateway.access.caller import Caller, authenticate
from streams.gateway.call import Call, json_response
from streams.gateway.metrics import REQUEST_SECONDS, REQUESTS
from streams.gateway.refusal import Refused
from streams.gateway.route import Route
from streams.gateway.routes import all_routes
from streams.gateway.services import Services

_SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
_ADMISSION_SECONDS = 10

log = logging.getLogger(__name__)


def application(gateway: Services, dashboard: Path) -> web.Application:
    async def index(request: web.Request) -> web.FileResponse:
        return web.FileResponse(dashboard / "index.html")

    app = web.Application(middlewares=[_errors_as_json])
    app.on_response_prepare.append(_add_headers)
    app.add_routes(monitoring_routes(gateway.not_ready))
    for route in all_routes():
        app.router.add_route(route.method, route.path, _guarded(gateway, route))
    app.router.add_get("/", index)
    if dashboard.is_dir():
        app.router.add_static("/static", dashboard)
    return app


def _guarded(gateway: Services, route: Route) -> Handler:
    name = f"{route.method} {route.path}"

    async def handle(request: web.Request) -> web.StreamResponse:
        began = monotonic()
        try:
            response = await route.handler(await _admit(gateway, route, request))
        except Exception as error:
            response = _error_response(_as_refusal(error, name))
        REQUESTS.labels(name, response.status).inc()
        if not response.prepared:
            REQUEST_SECONDS.labels(name).observe(monotonic() - began)
        return response

    return handle


async def _admit(gateway: Services, route: Route, request: web.Request) -> Call:
    address = _address(request, gateway.limits.proxies)
    async with asyncio.timeout(_ADMISSION_SECONDS):
        try:
            token = await authenticate(
                gateway.database, request.headers.get("Authorization"), gateway.revocations.known
            )
        except Refused:
            gateway.allowances.spend(address, monotonic())
            raise
        caller = f"token {token.id}" if token else address
        gateway.allowances.spend(caller, monotonic())
        Caller.holding(token).require_among(route.roles, f"{route.method} {route.path}")
        if route.method == "GET" and gateway.behind:
            raise Refused(503, "database_behind", gateway.behind)
        return Call(gateway, route, request, token, caller, await read_standing(gateway.database))


def _address(request: web.Request, proxies: int) -> str:
    """Each proxy adds the address that called it. Whatever stands before those is the caller's own claim."""
    forwarded = [hop.strip() for line in request.headers.getall("X-Forwarded-For", ()) for hop in line.split(",")]
    return f"address {forwarded[-proxies] if 0 < proxies <= len(forwarded) else request.remote}"


def _as_refusal(error: Exception, route: str) -> Refused:
    match error:
        case Refused():
            return error
        case Archived():
            return Refused(410, "archived", str(error))
        case UserError():
            return Refused(400, "invalid", str(error))
        case web.HTTPError():
            return Refused(error.status, error.reason.lower().replace(" ", "_"), error.text or error.reason)
    if isinstance(error, POSTGRES_OUTAGE):
        return Refused(503, "postgres_unavailable", f"PostgreSQL did not answer ({type(error).__name__})")
    log.error("a route failed", exc_info=error, extra={"route": route})
    return Refused(500, "internal_error", "the gateway failed, and has logged why")


def _error_response(refused: Refused) -> web.Response:
    response = json_response(refused.problem, refused.status)
    response.headers.update(refused.headers)
    return response


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPNotFound:
        return _error_response(Refused(404, "not_found", f"there is no {request.path[:100]}; /docs lists the routes"))
    except web.HTTPMethodNotAllowed as error:
        allowed = ", ".join(sorted(error.allowed_methods))
        detail = f"{request.path[:100]} takes {allowed}, not {request.method}"
        return _error_response(Refused(405, "method_not_allowed", detail, {"Allow": allowed}))


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_SECURITY_HEADERS)
    # The dashboard's files may be kept, if checked each time: a new release changes them under the same names.
    response.headers["Cache-Control"] = "no-store" if request.path.startswith("/api/") else "no-cache"

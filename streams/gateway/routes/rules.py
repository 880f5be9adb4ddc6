"""The dated rules of a delivery day."""

from aiohttp import web

from handlers.register.rules import RulesInForce
from streams.gateway.call import Call, json_response
from streams.gateway.parameters import Parameter
from streams.gateway.route import route

_DAY = Parameter("day", "The delivery day.", "2026-05-04", required=True)


@route("GET", "/api/rules", access="public", parameters=[_DAY], answers=RulesInForce)
async def rules(call: Call) -> web.StreamResponse:
    """Every parameter that a `rules` message can change, as it stands for that day: the terms, gates and limits."""
    day = call.day()
    return json_response((await call.register()).rules(day))

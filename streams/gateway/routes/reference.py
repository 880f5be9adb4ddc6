"""The API's description of itself."""

from functools import cache

from aiohttp import web

from schemas.codec import encode
from streams.gateway.call import Call
from streams.gateway.openapi import openapi
from streams.gateway.route import JSON, all_routes, route


@cache
def _document() -> bytes:
    return encode(openapi(all_routes()))


@route("GET", "/openapi.json", access="public")
async def openapi_document(call: Call) -> web.StreamResponse:
    """This API as an OpenAPI 3.1 document."""
    return web.Response(body=_document(), content_type=JSON)

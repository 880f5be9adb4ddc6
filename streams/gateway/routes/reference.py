"""The API's description of itself."""

from functools import cache

from aiohttp import web

from streams.gateway.call import Call, json_response
from streams.gateway.description.json_schema import Document
from streams.gateway.description.openapi import openapi
from streams.gateway.description.reference_page import STYLE, reference_page
from streams.gateway.route import declared_routes, route


@cache
def _document() -> Document:
    return openapi(declared_routes())


@cache
def _page() -> str:
    return reference_page(_document())


@route("GET", "/openapi.json", access="public")
async def openapi_document(call: Call) -> web.StreamResponse:
    """This API as an OpenAPI 3.1 document."""
    return json_response(_document())


@route("GET", "/docs", access="public", produces=["text/html"])
async def page(call: Call) -> web.StreamResponse:
    """This API as a page to read."""
    return web.Response(text=_page(), content_type="text/html")


@route("GET", "/docs.css", access="public", produces=["text/css"])
async def style(call: Call) -> web.StreamResponse:
    """That page's style."""
    return web.Response(text=STYLE, content_type="text/css")

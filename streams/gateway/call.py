"""One request, as a route's handler sees it, and the answers that it can give."""

import asyncio
import re
from collections.abc import AsyncIterator
from datetime import datetime

from aiohttp import web

from handlers.register.history import Register
from infra.postgres.reads.feed import Standing
from infra.postgres.reads.results import ALL_TIME, Search, Span, latest_values
from infra.postgres.tokens import Token
from schemas.balancing_results import MeritOrder
from schemas.codec import encode
from streams.gateway.access.caller import Caller
from streams.gateway.access.visibility import Horizon, Showing, require_reader, scope_of
from streams.gateway.feed.cursor import Cursor
from streams.gateway.parameters import Declared, Parameters
from streams.gateway.refusal import Refused
from streams.gateway.services import Services

JSON = "application/json"

_BODY_STALL_SECONDS = 30


class Call(Parameters):
    def __init__(
        self, gateway: Services, route: Declared, request: web.Request, token: Token | None, caller: str, now: Standing
    ) -> None:
        super().__init__(route, request)
        self.gateway = gateway
        self.request = request
        self.token = token
        self.sent_by = token.as_sender if token else None
        self.caller = caller  # what the limits count against
        self.viewer = Caller.holding(token)
        self.database = gateway.database
        self.market_time = now.market_time
        self.horizon = Horizon.at(now.market_time)
        # From before anything is read, so that a feed opened here misses no change to what is read.
        self.cursor = Cursor.of(now)

    async def register(self) -> Register:
        return (await self.gateway.register.load(self.database)).latest

    async def batch(
        self, topic: str, span: Span, key_prefix: str, descending: bool, after: tuple[datetime, str] | None, limit: int
    ) -> tuple[list[bytes], tuple[datetime, str] | None]:
        """Some latest values as the caller may see them, and the place after which any more follow."""
        require_reader(self.viewer, topic)
        search = Search(topic, scope_of(self.viewer, topic, self.horizon), span, key_prefix, descending)
        rows, more = await latest_values(self.database, search, after, limit)
        register = await self.register() if topic == MeritOrder.topic else self.gateway.register.history.latest
        values = [value for row in rows if (value := Showing(row, self.horizon, register).to(self.viewer))]
        return values, (rows[-1].at, rows[-1].key) if more else None

    async def values(self, topic: str, span: Span = ALL_TIME, key_prefix: str = "") -> list[bytes]:
        """All the latest values as the caller may see them, as JSON, by time and key."""
        values, after = await self.batch(topic, span, key_prefix, False, None, 5000)
        while after:
            more, after = await self.batch(topic, span, key_prefix, False, after, 5000)
            values += more
        return values

    async def chunks(self, limit_bytes: int) -> AsyncIterator[bytes]:
        """The body as it arrives. The limit holds after any Content-Encoding is undone."""
        too_large = Refused(413, "oversized", f"the body is over the limit of {limit_bytes} bytes")
        if (self.request.content_length or 0) > limit_bytes:
            raise too_large
        size = 0
        while True:
            try:
                async with asyncio.timeout(_BODY_STALL_SECONDS):
                    chunk = await self.request.content.readany()
            except (OSError, web.RequestPayloadError):
                raise Refused(400, "bad_body", "the body broke off, or is not in its Content-Encoding") from None
            if not chunk:
                return
            if (size := size + len(chunk)) > limit_bytes:
                raise too_large
            yield chunk

    async def body(self, limit_bytes: int) -> bytes:
        return b"".join([chunk async for chunk in self.chunks(limit_bytes)])


def json_response(answer: object, status: int = 200) -> web.Response:
    return web.Response(body=encode(answer), status=status, content_type=JSON)


def attachment(data: bytes, content_type: str, file_name: str) -> web.Response:
    plain_name = re.sub(r"[^A-Za-z0-9_.-]", "_", file_name)
    charset = "; charset=utf-8" if content_type.startswith("text/") and "charset" not in content_type else ""
    headers = {"Content-Type": content_type + charset, "Content-Disposition": f'attachment; filename="{plain_name}"'}
    return web.Response(body=data, headers=headers)

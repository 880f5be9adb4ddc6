"""The live feed."""

import asyncio
from contextlib import aclosing
from time import monotonic

from aiohttp import web

from infra.postgres.reads.feed import Removed, require_kept
from schemas.codec import encode
from schemas.topics import OUTPUTS
from streams.gateway.access.visibility import may_read, require_reader
from streams.gateway.call import Call
from streams.gateway.catching_up import follow
from streams.gateway.feed.cursor import START_AGAIN, Cursor
from streams.gateway.feed.events import HEARTBEAT, Interest, event
from streams.gateway.feed.hub import Subscriber
from streams.gateway.market_clock import market_clock
from streams.gateway.metrics import DROPPED_CLIENTS
from streams.gateway.parameters import SPAN_PARAMETERS, Parameter
from streams.gateway.refusal import Refused, bad_parameter
from streams.gateway.route import route

EVENT_STREAM = "text/event-stream"

_KEEP_ALIVE_SECONDS = 15
_WRITE_BYTES = 64 * 1024


@route(
    "GET",
    "/api/feed",
    access="public",
    parameters=[
        Parameter(
            "topics", "Output topics, with commas between. By default, all that you may read.", "imbalance-prices"
        ),
        Parameter("after", "An event's id or a list's `cursor` to start after. `Last-Event-ID` overrides it.", ""),
        Parameter("heartbeat", "Add a `heartbeat` event with the market's time, at once and every second.", "true"),
        *SPAN_PARAMETERS,
    ],
    produces=[EVENT_STREAM],
)
async def feed(call: Call) -> web.StreamResponse:
    """Follow every change as Server-Sent Events.

    The event is the topic and the data its value. With `Last-Event-ID` the feed resumes with no gap or repeat,
    at any gateway; an id that cannot be resumed is answered with 410.
    """
    interest = Interest(call.viewer, _topics(call), call.span(), call.flag("heartbeat"))
    event_id = call.request.headers.get("Last-Event-ID") or call.optional("after")
    cursor = Cursor.resuming(event_id, call.cursor) if event_id else call.cursor
    if event_id:
        try:
            await require_kept(call.database, cursor.counts, interest.topics)
        except Removed as removed:
            raise Refused(410, "cannot_resume", f"{removed}: {START_AGAIN}") from None
    opening = b": open\n\n"
    if interest.heartbeat:
        now = market_clock(call.gateway.platform.clock, call.market_time, await call.register())
        opening = event(cursor, HEARTBEAT, encode(now))
    subscriber = Subscriber(interest, call.caller, call.token.id if call.token else None)
    # The last header asks a proxy to pass each event on at once.
    response = web.StreamResponse(headers={"Content-Type": f"{EVENT_STREAM}; charset=utf-8", "X-Accel-Buffering": "no"})
    with call.gateway.hub.serving(subscriber):
        try:
            await response.prepare(call.request)
            await _send(call, response, opening)
            await _stream(call, response, subscriber, cursor)
        except Exception as error:
            # The status is sent, so the only way left to tell of a failure is to break the connection.
            if call.request.transport:
                call.request.transport.abort()
            if isinstance(error, TimeoutError):
                DROPPED_CLIENTS.inc()
            elif not isinstance(error, ConnectionError | Removed):
                raise
    return response


def _topics(call: Call) -> frozenset[str]:
    named = [topic.strip() for topic in (call.optional("topics") or "").split(",") if topic.strip()]
    for topic in named:
        if topic not in OUTPUTS:
            raise bad_parameter("a topic", topic, f"one of {', '.join(sorted(OUTPUTS))}")
        require_reader(call.viewer, topic)
    return frozenset(named or (topic for topic in OUTPUTS if may_read(call.viewer, topic)))


async def _stream(call: Call, response: web.StreamResponse, subscriber: Subscriber, cursor: Cursor) -> None:
    last_sent = monotonic()
    async with aclosing(follow(call.gateway, subscriber, cursor)) as runs:
        async for events in runs:
            if call.request.transport is None:
                return
            if events or monotonic() - last_sent > _KEEP_ALIVE_SECONDS:
                await _send(call, response, events or b": alive\n\n")
                last_sent = monotonic()
    await _send(call, response, f": {subscriber.ended}\n\n".encode())


async def _send(call: Call, response: web.StreamResponse, events: bytes) -> None:
    for start in range(0, len(events), _WRITE_BYTES):
        async with asyncio.timeout(call.gateway.limits.feed_stall_seconds):
            await response.write(events[start : start + _WRITE_BYTES])

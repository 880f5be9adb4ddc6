"""A route for every input topic."""

import operator
from functools import reduce

from aiohttp import web
from msgspec import Raw, Struct

from schemas.codec import MAX_RECORD_BYTES, UnreadableRecord, decode_input
from schemas.notices import Ack
from schemas.strays import strays_in
from schemas.topics import INPUTS_BY_TOPIC
from streams.gateway.call import Call, json_response
from streams.gateway.parameters import Parameter
from streams.gateway.refusal import Refused
from streams.gateway.route import route
from streams.gateway.submission import UNACKED_TOPICS, acks_for, least_writer, store

_ACKED = (
    "The answer holds its acks, accepting or rejecting. A message with no `id` is given one. "
    "202 means that it is stored and its acks will come on the `acks` topic."
)
_UNACKED = "The answer comes once it is stored, and holds no ack."


class Answer(Struct):
    """The acks of one message. `detail` says why there are none yet."""

    items: list[Ack]
    id: str | None
    detail: str | None = None


async def _submit(call: Call, topic: str) -> web.StreamResponse:
    data = await call.body(MAX_RECORD_BYTES)
    try:
        message = decode_input(topic, data)
    except UnreadableRecord as error:
        raise Refused(400, error.reason, error.detail) from None
    strays = strays_in(type(message), data)
    if strays and strays.misspelt and topic in UNACKED_TOPICS:
        raise Refused(400, "invalid", strays.detail)
    at = call.moment("at") if call.optional("at") else None
    [receipt] = await store(call, [message], at, data if strays else None)
    if at and topic not in UNACKED_TOPICS and (call.market_time is None or at > call.market_time):
        cause = "it waits for a tick at or after its time mark"
    elif (acks := await acks_for(call, [receipt])) is None:
        cause = f"no ack came within {call.gateway.limits.ack_seconds} s"
    else:
        remark = {"detail": strays.detail} if strays and not acks else {}
        return json_response({"items": [Raw(ack) for ack in acks], "id": receipt.id} | remark)
    detail = f"the message is stored, but {cause}: read the acks topic, or send it again with this id"
    return json_response(Answer([], receipt.id, detail), 202)


def _declare(topic: str) -> None:
    kinds = INPUTS_BY_TOPIC[topic]
    names = ", ".join(f"`{kind.type_name()}`" for kind in kinds)
    answer = _UNACKED if topic in UNACKED_TOPICS else _ACKED

    @route(
        "POST",
        f"/api/{topic}",
        access=least_writer(topic),
        parameters=[Parameter("at", "The time mark, for an operator under the replay clock.", "2026-05-04T08:00:00Z")],
        takes=reduce(operator.or_, kinds),
        answers=Answer,
        description=f"Send one message to {topic}.\n\nTypes: {names}. {answer}",
    )
    async def submit(call: Call) -> web.StreamResponse:
        return await _submit(call, topic)


for _topic, _kinds in INPUTS_BY_TOPIC.items():
    if _kinds:
        _declare(_topic)

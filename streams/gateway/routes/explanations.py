"""Why an interval's price is what it is, what is offered in it, and what an activation would do."""

import asyncio
from decimal import Decimal
from functools import partial
from typing import cast, get_args

from aiohttp import web
from msgspec import Struct

from handlers.balancing.explain.disclosure import explanation_for, offers_for
from handlers.balancing.explain.explanation import explain, offers_in_force
from handlers.balancing.explain.what_if import Kind, what_if
from schemas.codes import DIRECTIONS, Direction, Tertiary
from schemas.explanation import Explanation, OfferInForce, WhatIf
from streams.gateway.call import Call, json_response
from streams.gateway.parameters import Parameter
from streams.gateway.refusal import Refused, bad_parameter
from streams.gateway.route import route

_INTERVAL = Parameter("interval", "The interval's start.", "2026-05-04T10:00:00Z", required=True)


class OffersInForce(Struct):
    items: list[OfferInForce]
    next: None = None


@route("GET", "/api/explain/{interval}", access="public", parameters=[_INTERVAL], answers=Explanation)
async def explanation(call: Call) -> web.StreamResponse:
    """Why the interval's price is what it is.

    The offers taken and skipped and why, each product's volume and price, the terms of the imbalance, the article
    applied, and every revision. Others' offers appear once the interval has ended, without names.
    """
    interval = call.interval()
    whole = await call.gateway.books.cached(explain, interval, call.caller)
    names_public = interval < call.horizon.named_before
    return json_response(await asyncio.to_thread(explanation_for, whole, call.viewer, names_public=names_public))


@route("GET", "/api/offers", access="public", parameters=[_INTERVAL], answers=OffersInForce)
async def offers(call: Call) -> web.StreamResponse:
    """The interval's valid offers, with what is taken, held and free of each pair.

    Others' offers appear once the interval has ended, as single pairs without names.
    """
    interval = call.interval()
    whole = await call.gateway.books.cached(offers_in_force, interval, call.caller)
    ended, names_public = interval < call.horizon.ended_before, interval < call.horizon.named_before
    shown = await asyncio.to_thread(offers_for, whole, call.viewer, ended=ended, names_public=names_public)
    return json_response(OffersInForce(shown))


@route(
    "GET",
    "/api/what-if/{interval}",
    access="operator",
    parameters=[
        _INTERVAL,
        Parameter("product", "The merit order to take from.", "mfrr", choices=("mfrr", "rr"), required=True),
        Parameter("direction", "The direction to activate.", "up", choices=DIRECTIONS, required=True),
        Parameter("mw", "The power to activate.", "25", required=True),
        Parameter(
            "order", "Under the terms of 2024. By default, the one that is open.", "activation", choices=get_args(Kind)
        ),
        Parameter("overshoot", "Whether to take a last bid whose minimum is more than is needed.", "false"),
        Parameter("price_limit", "The worst price that a demand takes.", "900"),
    ],
    answers=WhatIf,
)
async def trial_activation(call: Call) -> web.StreamResponse:
    """What activating or demanding this much now would cost, and what the price would become. It changes nothing."""
    mw, limit = _number(call, "mw"), None if call.optional("price_limit") is None else _number(call, "price_limit")
    if call.market_time is None:
        raise Refused(409, "clock_not_started", "the market's clock has not started")
    product, direction = cast(Tertiary, call.text("product")), cast(Direction, call.text("direction"))
    trial = partial(what_if, now=call.market_time, product=product, direction=direction, mw=mw)
    order = cast(Kind | None, call.optional("order"))
    trial = partial(trial, order=order, overshoot=call.flag("overshoot"), price_limit=limit)
    return json_response(await call.gateway.books.fresh(trial, call.interval(), call.caller))


def _number(call: Call, name: str) -> Decimal:
    try:
        return Decimal(call.text(name))
    except ArithmeticError:
        raise bad_parameter(name, call.text(name), "a number") from None

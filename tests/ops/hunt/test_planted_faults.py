"""Each check of the terms of 2024 and of reserves passes a sound market, and notices one that has a fault.

A fault is planted from outside: the market is told something else than the checks are, or its outputs are altered.
"""

from datetime import UTC, datetime
from decimal import Decimal

import pytest
from msgspec.json import decode, encode
from msgspec.structs import replace

from ops.hunt.cast import PROVIDERS, UNITS, unit
from ops.hunt.play import Play
from ops.hunt.run import breaches_in
from ops.hunt.story import Story
from schemas.calendar import INTERVAL, MINUTE, stamp

T = datetime(2026, 5, 31, 9, tzinfo=UTC)
NEXT = T + INTERVAL


class Misheard(dict):
    """A message, and what a faulty market makes of it."""

    def __init__(self, sent, **heard):
        super().__init__(sent)
        self.heard = sent | heard


def message(minute, kind, /, **fields):
    return {"minute": minute, "type": kind} | fields


def bid(code, price, mw=10, **more):
    return {"code": code, "direction": "up", "price": price, "mw": mw} | more


def bids(*own, unit="HYDRO", product="mfrr", minute=-60, start=T):
    owner = {"HYDRO": "P1", "DAM": "P2"}[unit]
    return message(minute, "energy_bids", participant=owner, unit=unit, product=product, start=start, bids=list(own))


def without(name, *own, **more):
    """A market that takes no notice of that field of a bid."""
    return Misheard(bids(*own, **more), bids=[{k: v for k, v in each.items() if k != name} for each in own])


def demand(mw, interval=T, minute=-20, **more):
    return message(minute, "demand", interval=interval, product="mfrr", direction="up", mw=mw, **more)


def direct(mw, minute=0):
    return message(minute, "activation", interval=T, product="mfrr", direction="up", mw=mw)


def mark(**more):
    return message(-30, "bid_filter", interval=T, unit="HYDRO", direction="up", **more)


def cycle(mw, minute=0):
    return message(minute, "afrr_demand", from_=T + minute * MINUTE, seconds=360, mw=mw)


def registered(**changes):
    return Misheard(message(-22, "unit", **unit("HYDRO", **changes)), **unit("HYDRO"), qualified_mw=None)


def reserve(party, price, minute):
    pairs = [{"start": stamp(T), "intervals": 1, "price": price, "mw": 8, "indivisible": False}]
    return message(minute, "reserve_bid", participant=party, tender="t", bids=pairs)


def played(messages, *, faulty=False, alter=lambda output: output):
    sent, heard = Story(0), Story(0)
    opening = [
        message(-70, "rules", from_=T.date(), balancing_terms="2024"),
        *(message(-70, "participant", code=code, name=code, roles=["bsp", "brp"]) for code in PROVIDERS),
        *(message(-70, "unit", **unit(code)) for code in UNITS),
        message(-70, "unit", **unit("HYDRO", products=["fcr", "afrr", "mfrr"])),
    ]
    for n, each in enumerate([*opening, *messages, message(31, "tick")]):
        for story, version in ((sent, each), (heard, getattr(each, "heard", each) if faulty else each)):
            fields = ({} if each["type"] == "tick" else {"id": f"m{n}"}) | version
            story.send(T + fields.pop("minute") * MINUTE, fields.pop("type"), **fields)
    truth = {each.value.get("id"): each for each in sent.messages()}
    play = Play()
    take = play.take
    play.take = lambda: filter(None, map(alter, take()))
    steps = play.steps(heard.messages())
    return list(breaches_in(s._replace(sent=truth[s.sent.value["id"]]) if "id" in s.sent.value else s for s in steps))


A, B, DIRECT = bid("a", 100), bid("b", 200), bid("a", 100, direct=True)
OUT = message(-15, "availability", unit="HYDRO", start=T, min_mw=[0], max_mw=[0])
TENDER = message(
    -69, "reserve_tender", id="t", product="mfrr", direction="up", start=T, mw=[10], closes=T - 61 * MINUTE
)
AFRR = [bids(A, product="afrr"), bids(B, unit="DAM", product="afrr")]
FCR = message(20, "fcr_energy", unit="HYDRO", start=T, up_mwh=["0.5"], down_mwh=["0"])
RUN = message(30.5, "settlement_run", month="2026-05", basis="measured")
AFTER_A = [{"bid": "a", "back": 1, "condition": "A55"}]

MISHEARD = {
    "beyond its 10": [Misheard(bids(A), bids=[A | {"mw": 15}]), demand(15)],
    "below its minimum": [without("min_mw", A | {"min_mw": 8}), demand(5)],
    "second of an exclusive": [without("exclusive", A | {"exclusive": "x"}, B | {"exclusive": "x"}), demand(15)],
    "before a better part": [
        Misheard(bids(A | {"multipart": "m"}, B | {"multipart": "m"}), bids=[B]),
        demand(5),
    ],
    "linked to a bid that runs on": [
        bids(DIRECT),
        without("link", B | {"link": "a"}, start=NEXT),
        direct(5),
        demand(5, NEXT),
    ],
    "against its conditions": [
        bids(A),
        without("conditions", B | {"conditions": AFTER_A}, start=NEXT),
        demand(5),
        demand(5, NEXT),
    ],
    "not for direct activation": [Misheard(bids(A), bids=[DIRECT]), direct(5)],
    "cancelled or was never made": [bids(A, B), Misheard(bids(B, minute=-15), bids=[A, B]), demand(5)],
    "is filtered out": [bids(A), Misheard(mark(), direction="down"), demand(5)],
    "that its filter keeps": [bids(A), Misheard(mark(keep_mw=4), keep_mw=9), demand(9)],
    "unit that is out": [bids(A), Misheard(OUT, max_mw=[150]), demand(5)],
    "not qualified": [bids(A), registered(products=["rr"]), demand(5)],
    "for which it is qualified": [bids(A), registered(qualified_mw={"mfrr": {"up": 4, "down": 4}}), demand(9)],
    "and skips HYDRO's bid a": [Misheard(bids(A, B), bids=[B]), demand(5)],
    "5.000 MW short": [bids(A), Misheard(demand(10), mw=5)],
    "more than it needs": [bids(A | {"min_mw": 10}), Misheard(demand(5), overshoot=True)],
    "did not ask for": [bids(A, B), Misheard(demand(15, price_limit=150), price_limit=None)],
    "share of its tie": [Misheard(bids(A, B | {"price": 100}), bids=[A, B]), demand(10)],
    "worse than its bid": [Misheard(bids(B), bids=[B | {"price": 150}]), demand(5)],
    "marginal price costs 100": [Misheard(bids(A), bids=[A | {"price": 150}]), demand(5)],
    "out of time": [bids(A), Misheard(demand(5, minute=-11), minute=-13)],
    "adds to bid b": [bids(A), Misheard(bids(A, B, minute=-20), minute=-30)],
    "and its bids give {'up'": [*AFRR, Misheard(cycle(15), mw=5)],
    "afrr/HYDRO/up has mwh": [*AFRR, cycle(5), Misheard(cycle(8, minute=3), seconds=60)],
    "group that was cancelled": [
        without("exclusive", A | {"exclusive": "x"}, B | {"exclusive": "x"}),
        without("exclusive", A | {"exclusive": "x"}, minute=-15),
        demand(5),
    ],
    "lost its role": [
        bids(A),
        Misheard(message(-22, "role_revocation", participant="P1", role="bsp", cause="licence"), participant="P2"),
        demand(5),
    ],
    "for the other direction": [Misheard(bids(A | {"direction": "down"}), bids=[A]), demand(5)],
    "takes from bid b too long": [bids(A, B), Misheard(bids(A, minute=-10), minute=-13)],
    "takes from the activated bid": [
        bids(DIRECT),
        direct(5, minute=-1),
        Misheard(bids(DIRECT | {"mw": 6}, minute=1), bids=[DIRECT]),
    ],
    "MWh of committed_mwh": [bids(A), demand(5), Misheard(FCR, up_mwh=["0.2"]), RUN],
    "t awards": [TENDER, reserve("P1", 40, -68), Misheard(reserve("P2", 50, -67), bids=[])],
    "MW provided": [TENDER, reserve("P1", 40, -68), Misheard(bids(A | {"mw": 3}), bids=[A])],
}


@pytest.mark.parametrize("breach", MISHEARD)
def test_a_market_that_mishears_a_message_is_noticed(breach):
    assert played(MISHEARD[breach]) == []
    assert [what for _, what in played(MISHEARD[breach], faulty=True) if breach in what]


def on(topic, change):
    return lambda output: change(output) if output.topic == topic else output


def halve_amounts(day):
    place = day.columns.index("amount")
    rows = [[*row[:place], Decimal(row[place]) / 2, *row[place + 1 :]] for row in decode(encode(day.rows))]
    return replace(day, rows=rows)


ALTERED = {
    "lacks a block": on("transactions", lambda t: t if t.interval == T else None),
    "starts in the past": on("transactions", lambda t: replace(t, start=T - MINUTE)),
    "comes of no order": on("transactions", lambda t: replace(t, dispatch_id="m13") if t.dispatch_id else t),
    "and its blocks give": on("dispatch-orders", lambda order: replace(order, setpoints=order.setpoints[:1])),
    "falls short with no alarm": on("alarms", lambda alarm: None),
    "its transactions' mean": on("marginal-prices", lambda each: replace(each, price=each.price and each.price + 1)),
    "afrr/DAM/up has price": on("transactions", lambda t: replace(t, price=t.price + 1)),
    "under the terms of 2024": on("acks", lambda ack: replace(ack, reason=None) if ack.message == "reserve" else ack),
    "has changed since it was ordered": on("transactions", lambda t: replace(t, mwh=t.mwh + t.revision - 1)),
    "reserves were published with paid": on("reserve-awards", lambda each: replace(each, paid=each.amount)),
    "lei unaccounted for": on("settlement-lines", lambda day: None if day.table == "reserves" else day),
    "not for its committed block": on("final-transactions", halve_amounts),
    "should have": on("reserve-awards", lambda award: replace(award, fine=award.fine and award.fine / 2)),
}
BUSY = [
    TENDER,
    reserve("P1", 40, -68),
    bids(DIRECT | {"mw": 6}),
    message(-40, "bid_filter", interval=T, unit="GAS", direction="up"),
    message(-40, "reserve", start=T, afrr_band_mw=10),
    *AFRR,
    direct(9),
    cycle(15),
    bids(B, unit="DAM", start=NEXT),
    demand(5, NEXT),
    RUN,
]


def test_a_sound_market_passes_the_checks_of_outputs():
    assert played(BUSY) == []


@pytest.mark.parametrize("breach", ALTERED)
def test_an_altered_output_is_noticed(breach):
    assert [what for _, what in played(BUSY, alter=ALTERED[breach]) if breach in what]

"""Building a merit order and selecting from it, beside ASSUME and nempy on the same book."""

import random
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from handlers.balancing.terms_2020.merit.acceptance import Share
from handlers.balancing.terms_2020.merit.ladder import Ladder
from handlers.balancing.terms_2020.merit.stack import Stack
from handlers.register.rules import RulesInForce
from ops.bench.rig.figure import Figure, best_seconds
from ops.bench.rig.peers import ASSUME, NEMPY, PeerUnavailable, ask_peer, peer_python
from ops.fictional import plain_unit
from schemas.balancing import Offer, Pair
from schemas.journal import Entry
from schemas.quantities import HUNDREDTH, from_kw, to_kw
from schemas.register import Unit

_START = datetime(2026, 5, 4, 10, tzinfo=UTC)
_PAIRS = 10
_REPEATS = 7
_RULES = RulesInForce()
_SCRIPTS = Path(__file__).parent / "peer_scripts"


class _Peer(NamedTuple):
    name: str
    package: str
    script: str
    units: int
    target: int


_PEERS = (
    _Peer("ASSUME's pay-as-clear", ASSUME, "assume_pay_as_clear.py", 1000, 100),
    _Peer("nempy's dispatch", NEMPY, "nempy_dispatch.py", 500, 20),
)


def run(quick: bool) -> list[Figure]:
    return [figure for peer in _PEERS for figure in _beside(peer, peer.units // (10 if quick else 1))]


def _book(units: int) -> list[tuple[Offer, Unit]]:
    """No two prices are equal, since each program breaks ties its own way."""
    dice = random.Random(1)
    bani = dice.sample(range(10_000, 300_000), units * _PAIRS)
    book = []
    for n in range(units):
        prices = sorted(bani[n * _PAIRS : (n + 1) * _PAIRS])
        pairs = [Pair(price * HUNDREDTH, from_kw(dice.randrange(1000, 20_000))) for price in prices]
        unit = plain_unit(f"U{n}", "X", ["mfrr"], ramp_mw_per_min=Decimal(20))
        offer = Offer(id=unit.code, participant="X", unit=unit.code, direction="up", start=_START, pairs=pairs)
        book.append((offer, unit))
    return book


def _stack(book: list[tuple[Offer, Unit]]) -> Stack:
    """The offers in whole kW and bani. The market does this for each offer as it arrives."""
    stack = Stack()
    for offer, unit in book:
        entry = Entry(0, _START, "", offer, 0)
        stack.ladders["up"][unit.code] = Ladder(offer, entry, unit, to_kw(unit.max_mw), _RULES.mfrr_activation_minutes)
    return stack


def _select(stack: Stack, need_kw: int) -> list[Share]:
    """Builds and sorts the merit order afresh, as every activation does."""
    return stack.choose_mfrr("up", need_kw, to_kw(_RULES.smallest_share_mw)).shares


def _agrees(shares: list[Share], price: float, taken_mw: dict[str, float]) -> bool:
    ours_kw: Counter[str] = Counter()
    for share in shares:
        ours_kw[share.pair.ladder.code] += share.kw
    theirs_kw = Counter({unit: round(mw * 1000) for unit, mw in taken_mw.items()})
    return ours_kw == theirs_kw and shares[-1].pair.rung.price == round(Decimal(price), 2)


def _beside(peer: _Peer, units: int) -> Iterator[Figure]:
    """The peer gets its input in its own form, untimed. So do we in the first figure, and not in the second."""
    book = _book(units)
    stack = _stack(book)
    # ASSUME's time grows with the square of the pairs that it rejects, so the share taken is part of the figure.
    need_kw = sum(to_kw(pair.mw) for offer, _ in book for pair in offer.pairs) // 4
    what = f"Merit order of {units:,} units with {_PAIRS} pairs each, a quarter of it taken"
    ours = {
        what: best_seconds(lambda: _select(stack, need_kw), _REPEATS),
        "The same, with converting every offer from decimals": best_seconds(
            lambda: _select(_stack(book), need_kw), _REPEATS
        ),
    }
    target = f"{peer.target} times as fast"
    offers = {offer.unit: [(float(pair.price), float(pair.mw)) for pair in offer.pairs] for offer, _ in book}
    question = {"offers": offers, "need_mw": need_kw / 1000, "repeats": _REPEATS}
    try:
        answer = ask_peer(peer_python(peer.package), _SCRIPTS / peer.script, question)
    except PeerUnavailable as error:
        yield Figure(what, f"{ours[what] * 1000:.1f} ms", peer.name, str(error), target, None)
        return
    same = _agrees(_select(stack, need_kw), answer["price"], answer["taken_mw"])
    for title, seconds in ours.items():
        times = answer["seconds"] / seconds
        yield Figure(
            title,
            f"{seconds * 1000:.1f} ms",
            f"{peer.name}: {answer['seconds'] * 1000:.0f} ms",
            f"{times:.0f} times as fast, with {'the same' if same else 'another'} selection and price",
            target,
            same and times >= peer.target,
        )

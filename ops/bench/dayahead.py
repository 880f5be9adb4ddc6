"""Day-ahead clearing: beside ASSUME's complex clearing, and on a large book.

Our times run from the orders to the checked results, confirmations and notes. ASSUME's are of its `clear` alone.
"""

import json
from decimal import Decimal
from pathlib import Path
from time import perf_counter

from handlers.dayahead.auction import run_auction
from ops.bench.rig.figure import Figure
from ops.bench.rig.order_books import order_book
from ops.bench.rig.peers import ASSUME, PeerUnavailable, ask_peer, peer_python
from schemas.codec import encode
from schemas.dayahead_journal import RunAuction
from schemas.dayahead_results import SearchReport
from schemas.errors import UserError

_SCRIPT = Path(__file__).parent / "peer_scripts" / "assume_complex_clearing.py"
# We round a partly executed block to whole kW and ASSUME does not, so the same choice can differ by a cent or two.
_ROUNDING_EUR = Decimal("0.02")


def run(quick: bool) -> list[Figure]:
    # The first auction loads the solver, which a running platform has done once and for all.
    _timed(order_book(0, minutes=60, zones=1, steps=100, blocks=1, pairs=1))
    return [*_beside_assume(1 if quick else 5), _large_book()]


def _beside_assume(count: int) -> list[Figure]:
    books = [order_book(seed, minutes=60, zones=2, steps=5000, blocks=50, pairs=1) for seed in range(count)]
    ours = [_timed(book) for book in books]
    seconds = sum(taken for taken, _ in ours)
    what = f"Day-ahead books of 5,000 orders and 50 blocks ({count})"
    try:
        theirs = ask_peer(peer_python(ASSUME), _SCRIPT, json.loads(encode(books)))
    except PeerUnavailable as error:
        return [Figure(what, f"{seconds / count:.2f} s each", "", f"not run: {error}", "2 times as fast", None)]
    pairs = list(zip(ours, theirs, strict=True))
    speedups = [peer["seconds"] / taken for (taken, _), peer in pairs]
    gains = [report.welfare_eur - round(Decimal(peer["welfare_eur"]), 2) for (_, report), peer in pairs]
    peer_seconds = sum(peer["seconds"] for peer in theirs)
    return [
        Figure(
            f"{what}: time",
            f"{seconds / count:.2f} s each",
            f"ASSUME: {peer_seconds / count:.2f} s each",
            f"{peer_seconds / seconds:.1f} times as fast; {min(speedups):.1f} on the worst book",
            "2 times as fast",
            min(speedups) >= 2,
        ),
        Figure(
            f"{what}: welfare",
            f"{sum(report.welfare_eur for _, report in ours):,} EUR",
            f"ASSUME: {sum(peer['welfare_eur'] for peer in theirs):,.2f} EUR",
            f"{min(gains):+,} to {max(gains):+,} EUR a book",
            f"never lower, but for {_ROUNDING_EUR} EUR a book from our rounding to whole kW",
            min(gains) >= -_ROUNDING_EUR,
        ),
    ]


def _large_book() -> Figure:
    seconds, report = _timed(order_book(0, minutes=15, zones=4, steps=50_000, blocks=300, pairs=16))
    quality = f"within {report.gap_eur:,} of {report.welfare_eur:,} EUR" if report.gap_eur else "the optimum"
    what = "Day-ahead book of 96 periods, 4 zones, 50,000 steps and 300 blocks"
    return Figure(what, f"{seconds:.1f} s", "", f"{quality}, after {report.nodes:,} nodes", "under 60 s", seconds < 60)


def _timed(book: RunAuction) -> tuple[float, SearchReport]:
    started = perf_counter()
    outcome = run_auction(book)
    if outcome.search is None:
        raise UserError(f"a benchmark's book did not clear: {outcome.failure}")
    return perf_counter() - started, outcome.search

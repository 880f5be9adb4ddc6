"""What an interval must know of the two before it: a direct activation runs on, and bids are linked across them.

Books hear of each other through the journal, and so late if a worker lags. The sequencer therefore says at once which
intervals have been dispatched, and a selection waits until each of those has told all that it activated.
"""

from datetime import datetime

from msgspec.structs import replace

from handlers.balancing.commitments import Cause, Commitment
from handlers.journal.outbox import Outbox
from schemas.balancing_results import Purpose
from schemas.bids import ActivatedBid, Activations, RunningOn
from schemas.books import interval_book
from schemas.calendar import INTERVAL
from schemas.codes import Tertiary
from schemas.quantities import to_kw

REACH = 2  # how many intervals back a condition may look (Bids 8.2.3.2)


class Neighbours:
    def __init__(self, start: datetime) -> None:
        self._start = start
        self.dispatched: set[int] = set()  # by how many intervals back; 0 is this one
        self._heard: dict[int, Activations] = {}
        self._told: Activations | None = None
        # By unit, product, code and intervals back: whether it was activated directly, as scheduled, or both.
        self.activated: dict[tuple[str, str, str, int], set[bool]] = {}
        self.running_links: set[tuple[str, str]] = set()  # by unit and link
        self.news: list[tuple[ActivatedBid, int]] = []  # what the last word added, and how many intervals back

    def back(self, interval: datetime) -> int:
        return (self._start - interval) // INTERVAL

    def awaited(self, product: Tertiary) -> bool:
        """Whether an earlier interval may still tell of an activation."""
        heard = self._heard
        return any(back not in heard or product not in heard[back].complete for back in self.dispatched - {0})

    def hear(self, word: Activations) -> list[RunningOn]:
        """Returns the direct activations that are news, and run on into this interval."""
        back = self.back(word.interval)
        earlier, self.news = self._heard.get(back), []
        if earlier and earlier.number >= word.number:
            return []
        self._heard[back] = word
        told = set(earlier.bids if earlier else ())
        self.news = [(bid, back) for bid in word.bids if bid not in told]
        for bid, _ in self.news:
            for code in bid.codes:
                self.activated.setdefault((bid.unit, bid.product, code, back), set()).add(bid.direct)
            if back == 1:
                self.running_links.update((bid.unit, link) for link in bid.links)
        known = set(earlier.running_on if earlier else ())
        return [each for each in word.running_on if each not in known]

    def tell(self, word: Activations, out: Outbox) -> None:
        if word != self._told:
            self._told, numbered = word, replace(word, number=out.entry.seq)
            for ahead in range(1, REACH + 1):
                own = numbered if ahead == 1 else replace(numbered, running_on=[])
                out.send(interval_book(self._start + ahead * INTERVAL), own)


def carried(running: RunningOn, start: datetime, participant: str) -> Commitment:
    """A direct activation covers the whole of the next interval (Selection 8.1.6.1)."""
    name = running.dispatch_id
    purpose: Purpose = "congestion" if running.for_congestion else "balancing"
    cause = Cause(name, name, "mfrr_direct", purpose, start, running.accepted_at, ramped=False)
    return Commitment(
        cause,
        participant,
        running.unit,
        running.direction,
        to_kw(running.mw),
        running.price,
        offer_registration=running.offer_registration,
        bid=running.bid,
    )

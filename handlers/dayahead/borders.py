"""The coupled borders: their capacity, and the shadow auction that gets it if the day is decoupled."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from handlers.capacity.day.auction import Bid, clear
from handlers.dayahead.orders.validation import MAX_MW, require_few_pairs, require_period
from handlers.register.checks import require, require_role
from handlers.register.history import Register
from handlers.register.standing import capacity_standing, roles_at
from schemas.calendar import INTERVAL, MINUTE, steps
from schemas.dayahead import HOME_ZONE, DayaheadCapacity, ShadowBid
from schemas.dayahead_journal import AuctionTerms, Interconnection
from schemas.dayahead_results import ShadowResult, ShadowRight
from schemas.quantities import ZERO, Power, fits, from_kw, round2, round3


def _may_win(bid: ShadowBid, register: Register) -> bool:
    bars = {capacity_standing(register, bid.participant, zone, bid.start) for zone in (bid.from_zone, bid.to_zone)}
    return bars == {"lifted"} and "capacity" in roles_at(register, bid.participant, bid.start)


class Borders:
    def __init__(self) -> None:
        # By quarter-hour, so that it keeps its meaning if the length of a period changes.
        self._mw: dict[tuple[str, str], dict[datetime, Power]] = defaultdict(dict)
        self._bids: dict[tuple[str, str, datetime], dict[str, ShadowBid]] = defaultdict(dict)

    @property
    def zones(self) -> set[str]:
        return {zone for direction in self._mw for zone in direction}

    @property
    def neighbours(self) -> list[str]:
        """The zones that are coupled with Romania's."""
        return sorted({zone for direction in self._mw if HOME_ZONE in direction for zone in direction} - {HOME_ZONE})

    def set_capacity(self, series: DayaheadCapacity, terms: AuctionTerms) -> None:
        quarters = terms.minutes * MINUTE // INTERVAL
        for place in range(len(series.mw) * quarters):
            self._mw[series.from_zone, series.to_zone][series.start + place * INTERVAL] = series.mw[place // quarters]

    def lines(self, terms: AuctionTerms) -> list[Interconnection]:
        """A period that no message covers has no capacity."""
        periods = [(start, list(steps(start, start + terms.minutes * MINUTE))) for start in terms.periods]
        return [
            Interconnection(*direction, start, min(mw.get(quarter, ZERO) for quarter in quarters))
            for direction, mw in sorted(self._mw.items())
            for start, quarters in periods
        ]

    def take_bid(self, bid: ShadowBid, terms: AuctionTerms, register: Register) -> None:
        """Order 82/2014, Art. 183-184. A bid replaces its sender's earlier one, and takes a new place in time."""
        require_role(register, bid.participant, "capacity", bid.start)
        require_period(bid.start, terms)
        require(bid.from_zone != bid.to_zone, "from_zone and to_zone are the same")
        require_few_pairs(bid.pairs, terms)
        for pair in bid.pairs:
            require(1 <= pair.mw <= MAX_MW and fits(pair.mw, 0), f"mw {pair.mw} is not whole MW from 1 to {MAX_MW}")
            require(pair.price >= 0 and fits(pair.price, 2), f"price {pair.price} is not 0 or more, to the cent")
        bids = self._bids[bid.from_zone, bid.to_zone, bid.start]
        bids.pop(bid.participant, None)
        bids[bid.participant] = bid

    def shadow_auction(
        self, terms: AuctionTerms, register: Register | None = None
    ) -> Iterator[tuple[ShadowResult, list[ShadowRight]]]:
        """Art. 181-186. It runs as the daily capacity auctions do, without the bidders that the register now bars."""
        for line in self.lines(terms):
            sent = self._bids[line.from_zone, line.to_zone, line.start]
            bids = {name: bid for name, bid in sent.items() if bid.pairs and (not register or _may_win(bid, register))}
            pairs = [Bid(name, pair.price, int(pair.mw)) for name, bid in bids.items() for pair in bid.pairs]
            cleared = clear(line.mw, pairs)
            result = ShadowResult(
                from_zone=line.from_zone,
                to_zone=line.to_zone,
                start=line.start,
                offered_mw=round3(line.mw),
                requested_mw=from_kw(cleared.requested_mw * 1000),
                awarded_mw=from_kw(sum(cleared.awarded_mw.values()) * 1000),
                price_eur=round2(cleared.price),
            )
            rights = [
                ShadowRight(
                    from_zone=line.from_zone,
                    to_zone=line.to_zone,
                    start=line.start,
                    participant=name,
                    mw=from_kw(cleared.awarded_mw.get(name, 0) * 1000),
                    payable_eur=round2(cleared.awarded_mw.get(name, 0) * cleared.price * terms.hours),
                )
                for name in sorted(bids)
            ]
            yield result, rights

"""The book of the tenders that start on one delivery day. It keeps their bids sealed, and clears each as it closes."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial
from typing import NamedTuple

from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from handlers.reserves.auction import Candidate, awarded_mw, required_mw, winners
from handlers.reserves.validation import beyond_need, is_taken_whole, needs_mw, pairs_by_interval
from schemas.books import accounts_book
from schemas.calendar import stamp
from schemas.journal import Deadline, Entry, Refusal
from schemas.quantities import round3
from schemas.reserves import (
    ReserveBid,
    ReservePair,
    ReserveTender,
    ReserveTenderCancellation,
    TenderNotice,
    TenderStatus,
)
from schemas.reserves_journal import TenderCleared

CLOSE = "close"


class _Sealed(NamedTuple):
    bid: ReserveBid
    entry: Entry
    pairs: dict[datetime, list[ReservePair]]


@dataclass
class _Auction:
    tender: ReserveTender
    entry: Entry
    bids: dict[str, _Sealed] = field(default_factory=dict)  # by participant
    status: TenderStatus = "open"
    short: list[datetime] = field(default_factory=list)  # the intervals for which it bought less than it called for


class TendersBook:
    def __init__(self, key: str, out: Outbox) -> None:
        date.fromisoformat(key)
        self._out = out
        self._auctions: dict[str, _Auction] = {}
        self._rounds: dict[tuple[datetime, str, str], list[TenderCleared]] = defaultdict(list)

    def apply(self, entry: Entry, register: Register) -> str | None:
        match message := entry.body:
            case ReserveTender():
                self._auctions[message.id] = _Auction(message, entry)
                self._announce(self._auctions[message.id], "open")
            case ReserveTenderCancellation():
                self._announce(self._open(message.tender), "cancelled")
            case ReserveBid():
                return self._bid(message, entry, register)
            case Deadline():
                for auction in self._auctions.values():
                    if auction.status == "open" and auction.tender.closes <= entry.mark:
                        self._close(auction, register)
                self._report_shortfalls()
        return None

    def _open(self, tender: str) -> _Auction:
        auction = self._auctions[tender]
        if auction.status == "cancelled":
            raise Rejected("auction_cancelled", f"tender {tender} is cancelled")
        if auction.status == "closed":
            raise Rejected("gate_closed", f"the tender closed at {stamp(auction.tender.closes)} (Terms, Art. 158)")
        return auction

    def _announce(self, auction: _Auction, status: TenderStatus) -> None:
        """Terms, Art. 156 and 207."""
        tender, auction.status = auction.tender, status
        self._out.publish(
            TenderNotice(
                id=tender.id,
                product=tender.product,
                direction=tender.direction,
                start=tender.start,
                mw=list(map(round3, tender.mw)),
                closes=tender.closes,
                status=status,
            )
        )

    def _bid(self, bid: ReserveBid, entry: Entry, register: Register) -> str | None:
        """A valid bid replaces the earlier one, and an invalid one leaves it in force (Terms, Art. 158 and 211)."""
        auction = self._open(bid.tender)
        pairs = pairs_by_interval(bid, auction.tender, register)
        auction.bids[bid.participant] = _Sealed(bid, entry, pairs)
        return beyond_need(pairs, auction.tender)

    def _close(self, auction: _Auction, register: Register) -> None:
        tender = auction.tender
        valid = [sealed for sealed in auction.bids.values() if self._is_still_valid(sealed, tender, register)]
        auction.bids = {}
        self._announce(auction, "closed")
        for interval, need_mw in needs_mw(tender).items():
            candidates = (
                Candidate(bid.participant, pair.price, pair.mw, is_taken_whole(pair, tender), entry.seq)
                for bid, entry, pairs in valid
                for pair in pairs.get(interval, ())
            )
            cleared = TenderCleared(
                called_at=auction.entry.mark,
                as_of=self._out.entry.mark,
                tender=tender.id,
                product=tender.product,
                direction=tender.direction,
                required_mw=need_mw,
                won=winners(candidates, need_mw),
            )
            self._rounds[interval, tender.product, tender.direction].append(cleared)
            self._out.send(accounts_book(interval), cleared)
            if awarded_mw([cleared]) < need_mw:
                auction.short.append(interval)

    def _is_still_valid(self, sealed: _Sealed, tender: ReserveTender, register: Register) -> bool:
        """A unit may have been sold, or a role or a qualification lost, since the bid came."""
        if sealed.entry.register == register.version:
            return True
        refusal = self._out.second_refusal(sealed.entry, partial(pairs_by_interval, sealed.bid, tender, register))
        if refusal:
            refusal = Refusal(refusal.reason, f"at the close: {refusal.detail}")
            self._out.ack(sealed.entry, sealed.bid.participant, refusal)
        return refusal is None

    def _report_shortfalls(self) -> None:
        """Each stands until further rounds have made it up (Capacity 8.7.6; Terms, Art. 208)."""
        for auction in self._auctions.values():
            tender, detail = auction.tender, None
            rounds = {interval: self._rounds[interval, tender.product, tender.direction] for interval in auction.short}
            missing_mw = {at: mw for at, own in rounds.items() if (mw := required_mw(own) - awarded_mw(own)) > 0}
            if missing_mw:
                detail = (
                    f"tender {tender.id} leaves {tender.product} {tender.direction} short by up to "
                    f"{max(missing_mw.values())} MW, in {len(missing_mw)} of its intervals, "
                    f"the first at {stamp(min(missing_mw))}"
                )
            self._out.alarm_if("reserve_shortfall", str(auction.entry.registration), tender.start, detail)

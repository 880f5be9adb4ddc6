"""The bids in force, and how much of each is taken."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from enum import IntEnum
from typing import NamedTuple

from msgspec import Struct

from schemas.bids import Bid, EnergyBids
from schemas.journal import Entry
from schemas.quantities import Price, round2, to_kw
from schemas.register import Unit


class BidType(IntEnum):
    """In the order in which they go at one price (Selection 8.1.5.6 and 8.1.6.5.7)."""

    FULLY_DIVISIBLE = 0
    DIVISIBLE = 1
    EXCLUSIVE = 2
    MULTIPART = 3
    INDIVISIBLE = 4


def type_of(bid: Bid) -> BidType:
    if bid.exclusive:
        return BidType.EXCLUSIVE
    if bid.multipart:
        return BidType.MULTIPART
    if not bid.min_mw:
        return BidType.FULLY_DIVISIBLE
    return BidType.INDIVISIBLE if bid.min_mw == bid.mw else BidType.DIVISIBLE


def group_of(bid: Bid) -> tuple[BidType, str] | None:
    """The complex bid of which it is a part (Bids 8.2.2.2)."""
    name = bid.exclusive or bid.multipart
    return (type_of(bid), name) if name else None


class Source(NamedTuple):
    """The message that brought a bid."""

    mark: datetime  # a correction leaves it, and so the bid's place in a tie
    id: str
    registration: int
    part: str | None


class Lot(Struct, eq=False, gc=False):
    """One valid bid."""

    bid: Bid
    source: Source
    price: Price
    offered_kw: int
    kw: int  # after any correction; 0 if it is cancelled
    min_kw: int
    taken_kw: int = 0


class BidSet:
    """A unit's bids for one product."""

    def __init__(self, message: EnergyBids, entry: Entry, unit: Unit, kept: Mapping[str, Source]) -> None:
        """`kept` are the bids that came earlier, by code."""
        self.product = message.product
        self.unit = unit
        self.message, self.entry = message, entry  # the latest, corrections included
        self.qualified = True  # as the register has it since the gate
        source = Source(entry.mark, message.id, entry.registration, message.part)
        self.lots = [
            Lot(bid, kept.get(bid.code, source), round2(bid.price), kw := to_kw(bid.mw), kw, to_kw(bid.min_mw))
            for bid in message.bids
        ]
        groups: dict[tuple[BidType, str], list[Lot]] = defaultdict(list)
        self._groups = {lot: groups[name] for lot in self.lots if (name := group_of(lot.bid))}
        for lot, members in self._groups.items():
            members.append(lot)

    def group(self, lot: Lot) -> list[Lot]:
        """The bids that stand or fall with it, itself among them."""
        return self._groups.get(lot) or [lot]

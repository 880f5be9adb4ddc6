"""The orders and blocks that stand, with their replacement and cancellation (Order 82/2014, Art. 59-68 and 119)."""

from collections import Counter, defaultdict
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from handlers.dayahead.orders.limits import Exposure, Order
from handlers.journal.market import Rejected
from handlers.register.checks import require
from schemas.dayahead import DayaheadBlock, DayaheadOrder
from schemas.dayahead_journal import AuctionTerms
from schemas.journal import Entry

# Each zone has a result for every period, so one sender must not be able to invent them without end.
MAX_ZONES = 64


class Receipt(Struct, gc=False):
    entry: Entry  # that brought the order
    minutes: int  # the length that a period then had


class Portfolio:
    """One participant's part of a day's book."""

    def __init__(self) -> None:
        self.orders: dict[str, DayaheadOrder] = {}
        self.blocks: dict[str, DayaheadBlock] = {}
        self.exposure = Exposure()
        self.receipts: dict[str, Receipt] = {}
        self._places: dict[tuple[str, str, datetime], list[str]] = defaultdict(list)
        self._zones: Counter[str] = Counter()

    def replaced_by(self, order: Order, terms: AuctionTerms) -> list[Order]:
        """What the order would take the place of. Rejects one that does not fit among the others."""
        if not self._zones[order.zone] and len(+self._zones) >= MAX_ZONES:
            raise Rejected("invalid", f"a participant's orders for one day name at most {MAX_ZONES} zones")
        if isinstance(order, DayaheadOrder):
            earlier = (self.orders[name] for name in self._places.get((order.zone, order.side, order.start), ()))
            return [each for each in earlier if terms.minutes_of(order) in self._lengths(each, terms)]
        for role, name in (("parent", order.parent), ("replaces", order.replaces)):
            require(name is None or name in self.blocks, f"{role}: you have no block {name} for {terms.day} (Art. 59)")
        if order.replaces and order.parent in [block.id for block in self.family(order.replaces)]:
            raise Rejected("invalid", "a block cannot depend on the one that it replaces, or on its descendants")
        if not order.replaces and len(self.blocks) >= terms.max_blocks:
            raise Rejected("too_many_blocks", f"the most blocks for one day is {terms.max_blocks} (Art. 61)")
        if order.parent:
            linked = sum(1 for block in self.blocks.values() if block.parent and block.id != order.replaces)
            if linked >= terms.max_linked_blocks:
                raise Rejected("too_many_blocks", f"the most with a parent is {terms.max_linked_blocks} (Art. 61)")
        return [self.blocks[order.replaces]] if order.replaces else []

    def family(self, name: str) -> list[Order]:
        """An order, or a block with its descendants."""
        if name in self.orders:
            return [self.orders[name]]
        if name not in self.blocks:
            raise Rejected("unknown_order", f"you have no standing order or block {name} for that day")
        return list(self._with_descendants([self.blocks[name]]))

    def parents_first(self) -> list[DayaheadBlock]:
        return self._with_descendants([block for block in self.blocks.values() if block.parent is None])

    def add(self, order: Order, entry: Entry, terms: AuctionTerms) -> None:
        if isinstance(order, DayaheadOrder):
            self.orders[order.id] = order
            self._places[order.zone, order.side, order.start].append(order.id)
        else:
            if order.replaces:
                for child in [block for block in self.blocks.values() if block.parent == order.replaces]:
                    self.blocks[child.id] = replace(child, parent=order.id)
            self.blocks[order.id] = order
        self.receipts[order.id] = Receipt(entry, terms.minutes)
        self._zones[order.zone] += 1
        self.exposure.add(Exposure([order]))

    def remove(self, orders: list[Order]) -> None:
        for order in orders:
            if isinstance(order, DayaheadOrder):
                del self.orders[order.id]
                self._places[order.zone, order.side, order.start].remove(order.id)
            else:
                del self.blocks[order.id]
            del self.receipts[order.id]
            self._zones[order.zone] -= 1
        self.exposure.add(Exposure(removed=orders))

    def _lengths(self, order: DayaheadOrder, terms: AuctionTerms) -> tuple[int, int]:
        """OPCOM 6.3.45: only an order of its length replaces it. One that gave none has the period's, then or now."""
        return order.minutes or self.receipts[order.id].minutes, terms.minutes_of(order)

    def _with_descendants(self, blocks: list[DayaheadBlock]) -> list[DayaheadBlock]:
        children: dict[str | None, list[DayaheadBlock]] = {}
        for block in self.blocks.values():
            children.setdefault(block.parent, []).append(block)
        for block in blocks:
            blocks += children.get(block.id, [])
        return blocks

"""Which bids stand for an interval, and whether each may be taken, from the accepted messages and the transactions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from ops.hunt.cast import UNITS
from ops.hunt.ledger import BidSet, Ledger, group_of
from ops.hunt.story import Json
from schemas.calendar import INTERVAL, MINUTE, parse_stamp, stamp
from schemas.codes import OPPOSITE, SIGN, Direction
from schemas.quantities import ZERO

GATE = {"afrr": -25 * MINUTE, "mfrr": -25 * MINUTE, "rr": -50 * MINUTE}
CLEARING = {"mfrr": -8 * MINUTE, "rr": -32 * MINUTE}
# Upward. Downward it is the reverse.
_PRIORITIES = ("wind", "solar", "chp", "hydro_spill", "renewable", "small", "other")
# Each condition holds if the earlier bid was activated in one of these ways (Bids 8.2.3.2.4).
_HOLDS_IF = {
    code: ways
    for codes, ways in (
        ("A55 A67", {"scheduled", "direct"}),
        ("A56 A68", {"not"}),
        ("A59 A69 A58 A72", {"scheduled"}),
        ("A60 A70 A57 A71", {"direct"}),
    )
    for code in codes.split()
}
_BINDS_DIRECT_ONLY = ("A57", "A58", "A71", "A72")


def qualified_mw(unit: Json, product: str, direction: str) -> Decimal:
    stated = unit.get("qualified_mw", {}).get(product)
    return Decimal(stated[direction] if stated else unit["max_mw"] - unit["min_mw"])


@dataclass
class Offered:
    """A bid as one selection finds it."""

    unit: str
    bid: Json
    rank: tuple[object, ...]  # the best is the least (Selection 8.1.6.5.7)
    taken_mw: Decimal  # by earlier selections
    barred: str | None = None  # why it may not be taken
    doubtful: bool = False  # whether the texts let the market take it or leave it

    @property
    def left_mw(self) -> Decimal:
        return Decimal(self.bid["mw"]) - self.taken_mw

    @property
    def least_mw(self) -> Decimal:
        return ZERO if self.taken_mw else Decimal(self.bid.get("min_mw", 0))

    @property
    def cost(self) -> Decimal:
        return SIGN[self.bid["direction"]] * Decimal(self.bid["price"])

    def __str__(self) -> str:
        return f"{self.unit}'s bid {self.bid['code']}"


@dataclass
class Shelf:
    """One product's bids for an interval, as they stand at a moment after the gate."""

    ledger: Ledger
    interval: datetime
    product: str
    moment: datetime
    transactions: Iterable[Json] = ()  # all that were made before
    direct: bool = False

    def offered(self, *, filtered: bool = True) -> Iterator[Offered]:
        for code in UNITS:
            if not (sets := self._sets(code, self.interval)):
                continue
            at_gate = [each for each in sets if each.mark <= self.interval + GATE[self.product]][-1:] or sets[:1]
            unit = self.ledger.version("unit", code, self.interval, self.moment)
            taken_mw, came = self.taken_mw(code, self.interval), sets[-1].came | at_gate[0].came
            own = [
                Offered(code, bid, _rank(bid, unit, came[bid["code"]][0]), taken_mw[bid["code"]])
                for bid in sets[-1].bids
            ]
            for each in own:
                each.barred = self._unit_bar(unit) or self._bid_bar(each, at_gate[0], sets[-1])
                each.doubtful = self._has_changed(unit) or self._would_congest(code, each.bid["direction"])
                if filtered and (kept_mw := self.kept_mw(code, each.bid["direction"])) is not None:
                    each.doubtful = True
                    each.barred = each.barred or (None if kept_mw else "is filtered out")
            yield from _as_groups(own)

    def taken_mw(self, unit: str, interval: datetime) -> dict[str, Decimal]:
        taken: dict[str, Decimal] = defaultdict(Decimal)
        for each in self._ordered(unit, interval):
            taken[each["bid"]] += Decimal(each["mw"])
        return taken

    def kept_mw(self, unit: str, direction: str) -> Decimal | None:
        """None where no filter is on."""
        filters = self.ledger.values(
            "bid_filter", self.moment, interval=stamp(self.interval), unit=unit, direction=direction
        )
        own = [each for each in filters if each.get("product", self.product) == self.product]
        return None if not own or own[-1].get("lifted") else Decimal(own[-1].get("keep_mw", 0))

    def _sets(self, unit: str, interval: datetime) -> list[BidSet]:
        return [each for each in self.ledger.bid_sets[stamp(interval), unit, self.product] if each.mark <= self.moment]

    def _ordered(self, unit: str, interval: datetime) -> list[Json]:
        """What was taken of the unit's bids for that interval. What runs on from the one before is not."""
        start = stamp(interval)
        return [
            each
            for each in self.transactions
            if (each["unit"], each["interval"], each["product"].removesuffix("_direct")) == (unit, start, self.product)
            and "bid" in each
            and self.ledger.orders[each["dispatch_id"]]["interval"] == start
        ]

    def _unit_bar(self, unit: Json) -> str | None:
        if self.ledger.limits_mw(unit["code"], stamp(self.interval), self.moment) is None:
            return "is of a unit that is out"
        if self.product not in unit["products"]:
            return "is of a unit that is not qualified"
        if not self.ledger.is_licensed(unit["participant"], self.interval, self.moment):
            return "is of a provider that has lost its role"
        return None

    def _has_changed(self, unit: Json) -> bool:
        """The texts do not say which bids give way to a registration that comes after the gate."""
        gate = self.interval + GATE[self.product]
        revoked = self.ledger.values("role_revocation", self.moment, participant=unit["participant"])
        return bool(revoked) or unit != self.ledger.version("unit", unit["code"], self.interval, gate)

    def _would_congest(self, unit: str, direction: Direction) -> bool:
        """Nor whether a unit that is moved one way for congestion may still balance the other way."""
        moved = self.ledger.values("redispatch", self.moment, unit=unit, direction=OPPOSITE[direction])
        return any(interval_of(each) in (self.interval, self.interval - INTERVAL) for each in moved)

    def _bid_bar(self, offered: Offered, at_gate: BidSet, standing: BidSet) -> str | None:
        bid = offered.bid
        if self.direct and not bid.get("direct"):
            return "is not for direct activation"
        if group := group_of(bid):
            were, are = (sum(group_of(each) == group for each in one.bids) for one in (at_gate, standing))
            if are < were:
                return "is of a group that was cancelled (Bids 8.4)"
        if bid.get("link", bid["code"]) in self._links_running_on(offered.unit):
            return "is linked to a bid that runs on"
        return self._condition_bar(offered)

    def _links_running_on(self, unit: str) -> set[str]:
        """A group is activated as a whole (Bids 8.2.3.1)."""
        earlier = self.interval - INTERVAL
        bids = (bid for each in self._sets(unit, earlier)[-1:] for bid in each.bids)
        running = (bid for bid in bids if "direct" in self._ways(unit, earlier, group_of(bid) or bid["code"]))
        return {bid["link"] if "link" in bid else bid["code"] for bid in running}

    def _ways(self, unit: str, interval: datetime, name: str) -> set[str]:
        """How a bid or a group has been activated."""
        bids = [bid for each in self._sets(unit, interval) for bid in each.bids]
        codes = {bid["code"] for bid in bids if name in (bid["code"], group_of(bid))}
        own = (each for each in self._ordered(unit, interval) if each["bid"] in codes)
        return {"direct" if each["product"] == "mfrr_direct" else "scheduled" for each in own} or {"not"}

    def _condition_bar(self, offered: Offered) -> str | None:
        if not (conditions := offered.bid.get("conditions")):
            return None
        held = False
        for each in conditions:
            if each["condition"] in _BINDS_DIRECT_ONLY and not self.direct:
                continue
            earlier = self.interval - each["back"] * INTERVAL
            ways = self._ways(offered.unit, earlier, each["bid"])
            held |= bool(ways & _HOLDS_IF[each["condition"]])
        available_unless = conditions[0]["condition"] < "A67"
        return "is against its conditions" if held == available_unless else None


def _rank(bid: Json, unit: Json, mark: datetime) -> tuple[object, ...]:
    sign, least = SIGN[bid["direction"]], bid.get("min_mw", 0)
    kind = 2 if "exclusive" in bid else 3 if "multipart" in bid else 4 if least == bid["mw"] else 1 if least else 0
    priority = unit.get("priority", "other")
    rank = sign * Decimal(bid["price"]), kind, sign * _PRIORITIES.index(priority)
    if kind:
        return *rank, mark, unit["code"], bid["code"]
    return (*rank, mark) if priority == "other" else rank


def _as_groups(own: list[Offered]) -> Iterator[Offered]:
    """A group's members are available together or not at all (Bids 8.2.2.2), and one of an exclusive group is all."""
    for each in own:
        others = [
            one for one in own if one is not each and group_of(one.bid) and group_of(one.bid) == group_of(each.bid)
        ]
        each.doubtful |= any(one.doubtful or one.barred for one in others)
    for each in own:
        rivals = (one for one in own if one is not each and one.bid.get("exclusive") == each.bid.get("exclusive", ""))
        if any(one.taken_mw for one in rivals):
            each.barred = "is the second of an exclusive group"
        yield each


def interval_of(order: Json) -> datetime:
    return parse_stamp(order["interval"])

"""What makes a set of bids valid (Bids 8.2, 8.3 and 8.6)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

from handlers.balancing.neighbours import REACH
from handlers.balancing.terms_2024.links import LINKS, most_together_mw
from handlers.balancing.terms_2024.lots import BidType, group_of
from handlers.journal.market import Rejected
from handlers.register.history import Register
from handlers.reserves.qualification import limit_mw
from schemas.bids import Bid
from schemas.calendar import DAY
from schemas.codes import DIRECTIONS, Product
from schemas.quantities import fits
from schemas.register import Unit

_MOST_MW = 9999  # Bids 8.2.1
_MOST_BIDS = 1000  # as many as one message may hold
_MOST_CONDITIONS = 3  # for each earlier interval (Bids 8.2.3.2)
_RR_CONDITIONS = ("A55", "A56", "A67", "A68")  # Bids 8.2.3.3.1


def _invalid(bid: Bid, fault: str, section: str) -> Rejected:
    return Rejected("invalid", f"bid {bid.code}: {fault} (Bids {section})")


def check_form(product: Product, bids: Sequence[Bid]) -> None:
    if len(bids) > _MOST_BIDS:
        raise Rejected("too_many_pairs", f"a set has at most {_MOST_BIDS} bids, and its parts come to {len(bids)}")
    codes: set[str] = set()
    groups: dict[tuple[BidType, str], list[Bid]] = defaultdict(list)
    for bid in bids:
        if bid.code in codes:
            raise _invalid(bid, "two bids have this code", "8.6.3")
        codes.add(bid.code)
        _check_simple(product, bid)
        if bid.conditions:
            _check_conditions(product, bid)
        if group := group_of(bid):
            groups[group].append(bid)
    for members in groups.values():
        _check_group(members)


def _check_simple(product: Product, bid: Bid) -> None:
    if not (1 <= bid.mw <= _MOST_MW and fits(bid.mw, 0)):
        raise _invalid(bid, f"mw {bid.mw} is not a whole number from 1 to {_MOST_MW}", "8.2.1")
    if bid.min_mw and not (0 < bid.min_mw <= bid.mw and fits(bid.min_mw, 0)):
        raise _invalid(bid, f"min_mw {bid.min_mw} is not a whole number from 0 to its {bid.mw} MW", "8.2.2.1")
    if not fits(bid.price, 2):
        raise _invalid(bid, f"price {bid.price} has more than 2 decimals", "8.2.1")
    if product == "afrr" and (bid.min_mw or bid.exclusive or bid.multipart or bid.conditions):
        raise _invalid(bid, "aFRR bids are fully divisible, with no minimum, group or condition", "8.2.2.1 and 8.2.3")
    if bid.direct and product != "mfrr":
        raise _invalid(bid, "only mFRR is activated directly", "8.2.2.1")
    if bid.exclusive and bid.multipart:
        raise _invalid(bid, "a part of a multipart bid cannot be in an exclusive group", "8.2.2.2")


def _check_conditions(product: Product, bid: Bid) -> None:
    if any(not 1 <= each.back <= REACH for each in bid.conditions):
        raise _invalid(bid, f"a condition looks 1 or {REACH} intervals back", "8.2.3.2")
    if max(Counter(each.back for each in bid.conditions).values()) > _MOST_CONDITIONS:
        raise _invalid(bid, f"it has more than {_MOST_CONDITIONS} conditions on one interval", "8.2.3.2")
    if len({LINKS[each.condition].makes_available for each in bid.conditions}) > 1:
        raise _invalid(bid, "conditions A55 to A60 do not mix with A67 to A72", "8.2.3.2.4")
    if product == "rr" and any(each.back != 1 or each.condition not in _RR_CONDITIONS for each in bid.conditions):
        raise _invalid(bid, f"RR's conditions are {', '.join(_RR_CONDITIONS)}, one interval back", "8.2.3.3")


def _check_group(members: Sequence[Bid]) -> None:
    first, name = members[0], members[0].exclusive or members[0].multipart
    if len({bid.direct for bid in members}) > 1:
        raise _invalid(first, f"of group {name}, either all bids are direct or none is", "8.2.2.2")
    if first.multipart and len({bid.direction for bid in members}) > 1:
        raise _invalid(first, f"the parts of {name} go in both directions", "8.2.2.2")
    if first.multipart and len({bid.price for bid in members}) < len(members):
        raise Rejected("prices_not_monotonic", f"two parts of multipart bid {name} have one price (Bids 8.2.2.2)")


def check_prices(bids: Sequence[Bid], day: date, register: Register) -> None:
    """Within the limit in euros, at the rate of the day before delivery (Bids 8.3.2)."""
    limit = register.rules(day).bid_price_limit_eur * register.ron_per_eur(day - DAY)
    for bid in bids:
        if abs(bid.price) > limit:
            detail = f"bid {bid.code}: price {bid.price} is beyond ±{limit} lei/MWh (Bids 8.3.2)"
            raise Rejected("price_out_of_range", detail)


def check_qualification(unit: Unit, product: Product, bids: Sequence[Bid]) -> None:
    """What can be activated together stays within the unit's qualified reserve (Bids 8.3.1 and 8.6.3)."""
    if bids and product not in unit.products:
        raise Rejected("not_qualified", f"unit {unit.code} is not qualified for {product} (Bids 8.3.1)")
    for direction in DIRECTIONS:
        qualified_mw = limit_mw(unit, product, direction)
        if mw := most_together_mw([bid for bid in bids if bid.direction == direction], qualified_mw):
            raise Rejected(
                "exceeds_capacity",
                f"{mw} MW of {product} {direction} could be activated together; "
                f"unit {unit.code} is qualified for {qualified_mw} MW (Bids 8.3.1)",
            )

"""The estimates that the TSO publishes as an interval ends (Order 127/2021, Art. 168-173 and 187-188)."""

from collections.abc import Sequence

from schemas.balancing_results import Component, ImbalanceTerms, PriceRule
from schemas.codes import Direction
from schemas.quantities import ZERO, Energy, Price, ratio, round3

EXCHANGE_TERMS = ("unintended_mwh", "netting_mwh", "frequency_mwh", "tso_mwh")

ARTICLES: dict[PriceRule, str] = {
    "up_only": "Order 127/2021, Art. 187(a)",
    "down_only": "Order 127/2021, Art. 187(b)",
    "deficit": "Order 127/2021, Art. 187(c)(i)",
    "surplus": "Order 127/2021, Art. 187(c)(ii)",
    "no_activation": "Order 127/2021, Art. 187(d)",
    "no_offers": "Order 127/2021, Art. 187(d)",
}


def system_imbalance_mwh(terms: ImbalanceTerms) -> Energy:
    """Unintended exchange, less activated reserves, plus TSO-TSO exchange; surplus positive (Art. 168-169)."""
    activated = terms.net_committed_mwh - (terms.netting_mwh or ZERO) - (terms.frequency_mwh or ZERO)
    return round3((terms.unintended_mwh or ZERO) - activated + (terms.tso_mwh or ZERO))


def weighted(components: Sequence[Component], direction: Direction) -> tuple[Energy, Price]:
    """One direction's priced energy, and its value at the marginal prices."""
    priced = [(c.mwh, c.price) for c in components if c.direction == direction and c.price is not None]
    return sum((mwh for mwh, _ in priced), ZERO), sum((mwh * price for mwh, price in priced), ZERO)


def activation_price(components: Sequence[Component], imbalance_mwh: Energy) -> tuple[PriceRule, Price] | None:
    """The marginal prices of one direction, weighted by their energy (Art. 187(a) to (c)); None with no energy."""
    (up_mwh, up_value), (down_mwh, down_value) = weighted(components, "up"), weighted(components, "down")
    if up_mwh and not down_mwh:
        return "up_only", ratio(up_value, up_mwh, 3)
    if down_mwh and not up_mwh:
        return "down_only", ratio(down_value, down_mwh, 3)
    if not up_mwh:
        return None
    if imbalance_mwh < 0 or (imbalance_mwh == 0 and up_mwh >= down_mwh):
        return "deficit", ratio(up_value, up_mwh, 3)
    return "surplus", ratio(down_value, down_mwh, 3)


def offer_price(lowest_up: Price | None, highest_down: Price | None) -> tuple[PriceRule, Price | None]:
    """The mean of the lowest up price and the absolute value of the highest down price (Art. 187(d))."""
    sides = [price for price in (lowest_up, highest_down and abs(highest_down)) if price is not None]
    return ("no_activation", ratio(sum(sides, ZERO), len(sides), 3)) if sides else ("no_offers", None)

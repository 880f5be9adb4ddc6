"""The final imbalance prices of one interval (Order 127/2021, Art. 189-195). Nothing is rounded until the end."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from handlers.register.rules import RulesInForce
from schemas.quantities import Energy, Money, Price, ratio

FLOOR, CAP = "195(3)", "195(4)"


class Pricing(NamedTuple):
    """What the prices depend on."""

    system_mwh: Energy  # surplus positive
    trial_mwh: Energy
    consumption_mwh: Energy
    regulation_mwh: Energy  # up, down, frequency and unintended energy, each as a positive figure
    brp_surplus_mwh: Energy
    brp_deficit_mwh: Energy  # positive
    balancing_cost: Money
    up_mean: Fraction | None  # null for a direction with no energy
    down_mean: Fraction | None
    offer_price: Price | None  # by Art. 189(d), for an interval with no activation

    @property
    def deficit(self) -> bool:
        """An imbalance of exactly 0 counts as a deficit."""
        return self.system_mwh <= 0


class Prices(NamedTuple):
    method: Literal["single", "dual"]
    deficit: Fraction | None
    surplus: Fraction | None
    component: Fraction
    article: str


def published(price: Fraction) -> Price:
    return ratio(Decimal(price.numerator), price.denominator, 2)


def _per(amount: Fraction, mwh: Energy) -> Fraction:
    """A component whose divisor is 0 is 0."""
    return amount / Fraction(mwh) if mwh else Fraction(0)


def initial_price(pricing: Pricing) -> Fraction | None:
    """The mean of the one direction activated; with both, of that which the system needed (Art. 189)."""
    up, down = pricing.up_mean, pricing.down_mean
    if up is None and down is None:
        return None if pricing.offer_price is None else Fraction(pricing.offer_price)
    return up if down is None or (up is not None and pricing.deficit) else down


def takes_single_price(pricing: Pricing, rules: RulesInForce) -> bool:
    """The three conditions of Art. 195(1)."""
    system_mwh = abs(pricing.system_mwh - pricing.trial_mwh)
    brp_mwh = abs(pricing.brp_surplus_mwh - pricing.brp_deficit_mwh)
    return (
        system_mwh >= rules.single_price_system_share * pricing.consumption_mwh
        and pricing.regulation_mwh <= rules.single_price_activation_ratio * system_mwh
        and brp_mwh >= rules.single_price_brp_share * pricing.consumption_mwh
    )


def single_price(pricing: Pricing) -> Prices:
    """The initial price plus the neutrality component, floored in deficit and capped in surplus (Art. 194-195(4))."""
    initial, net_mwh = initial_price(pricing), pricing.brp_surplus_mwh - pricing.brp_deficit_mwh
    if initial is None and not net_mwh:
        return Prices("single", None, None, Fraction(0), "195(2)")
    price = initial or Fraction(0)
    component = _per(Fraction(pricing.balancing_cost) + price * Fraction(net_mwh), -net_mwh)
    price, article = price + component, "195(2)"
    up, down = pricing.up_mean or Fraction(0), pricing.down_mean or Fraction(0)
    if pricing.deficit and price < up:
        price, article = up, FLOOR
    elif not pricing.deficit and price > down:
        price, article = down, CAP
    return Prices("single", price, price, component, article)


def dual_prices(pricing: Pricing) -> Prices:
    """The two means, moved until the BRPs' net payment meets the balancing cost (Art. 195(5))."""
    up, down = pricing.up_mean or Fraction(0), pricing.down_mean or Fraction(0)
    long_mwh, short_mwh = pricing.brp_surplus_mwh, pricing.brp_deficit_mwh
    excess = up * Fraction(short_mwh) - down * Fraction(long_mwh) - Fraction(pricing.balancing_cost)
    if excess > 0 and pricing.deficit:
        component = _per(excess, long_mwh)
        return Prices("dual", up, down + component, component, "195(5)(c)(i)")
    if excess > 0:
        component = _per(excess, short_mwh)
        return Prices("dual", up - component, down, component, "195(5)(c)(ii)")
    # The text adds the component to the surplus price too, but only taking it off is neutral.
    component = _per(-excess, long_mwh + short_mwh)
    return Prices("dual", up + component, down - component, component, "195(5)(d)" if excess else "195(5)(a)")


def final_prices(pricing: Pricing, rules: RulesInForce) -> Prices:
    return single_price(pricing) if takes_single_price(pricing, rules) else dual_prices(pricing)

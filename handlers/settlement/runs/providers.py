"""A unit's final transactions and penalty in one interval (Order 61/2020, Art. 196-215)."""

from decimal import Decimal

from handlers.accounts.delivery import Orders, transaction_amount
from schemas.balancing_results import Transaction
from schemas.quantities import ZERO, Energy, Money, Price, round2, round3
from schemas.settlement_lines import DeliveryLine, TransactionLine
from schemas.settlement_results import FinalPrice


def penalty(undelivered_mwh: Energy, imbalance_price: Price, worst_offer_price: Price, factor: Decimal) -> Money:
    """Art. 214-215."""
    return round2(undelivered_mwh * factor * abs(imbalance_price + abs(imbalance_price - worst_offer_price)))


def transaction_line(t: Transaction, delivered_mwh: Energy) -> TransactionLine:
    amount = transaction_amount(t, delivered_mwh)
    return TransactionLine(
        t.interval, t.id, t.unit, t.product, t.direction, t.purpose, t.mwh, round3(delivered_mwh), t.price, amount
    )


def delivery_line(
    orders: Orders, measured_mwh: Energy, final: list[tuple[Transaction, Energy]], prices: FinalPrice, factor: Decimal
) -> DeliveryLine:
    """The penalty is for energy not delivered on the balancing market, so an order outside it bears none."""
    up = orders.direction == "up"
    offered = [t.offer_price for t in orders.tertiary if t.direction == orders.direction and t.offer_price is not None]
    worst_offer_price = (max if up else min)(offered, default=None)
    imbalance_price = prices.deficit_price if up else prices.surplus_price
    delivered_mwh = orders.tertiary_delivered_mwh(measured_mwh)
    outside_mwh = sum((t.mwh - mwh for t, mwh in final if t.purpose == "compensation"), ZERO)
    undelivered_mwh = abs(orders.ordered_mwh - delivered_mwh) - outside_mwh
    return DeliveryLine(
        interval=prices.interval,
        unit=orders.tertiary[0].unit,
        notified_mwh=_exact(orders.notified_mwh),
        measured_mwh=_exact(measured_mwh),
        afrr_mwh=round3(orders.afrr_mwh),
        ordered_mwh=round3(orders.ordered_mwh),
        delivered_mwh=delivered_mwh,
        outside_market_mwh=round3(outside_mwh),
        imbalance_price=imbalance_price,
        worst_offer_price=worst_offer_price,
        penalty_factor=factor,
        penalty=penalty(undelivered_mwh, imbalance_price or ZERO, worst_offer_price or ZERO, factor),
    )


def _exact(mwh: Energy) -> Energy:
    """With 3 decimals, or with more where the line could not otherwise be recomputed from its own figures."""
    return rounded if (rounded := round3(mwh)) == mwh else mwh.normalize()

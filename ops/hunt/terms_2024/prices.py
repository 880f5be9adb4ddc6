"""The invariant of what RR and mFRR are paid (Selection 8.2.3 and 8.4)."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from ops.hunt.ledger import Ledger
from ops.hunt.play import Step
from ops.hunt.story import Json
from schemas.calendar import INTERVAL, parse_stamp, stamp
from schemas.codes import SIGN
from schemas.quantities import ZERO

_HALF_A_BAN = Decimal("0.005")


def bids_get_their_price(step: Step, ledger: Ledger) -> Iterator[str]:
    """Each gets its product's marginal price, and nobody is paid worse than its bid."""
    changed = {c.after["interval"] for c in step.of("transactions") if "bid" in c.after}
    if not changed:
        return
    changed |= {stamp(parse_stamp(interval) + INTERVAL) for interval in changed}
    made = [each for each in step.latest["transactions"].values() if "bid" in each]
    for each in (each for each in made if each["interval"] in changed):
        own, paid = _cost(each, ledger), SIGN[each["direction"]] * Decimal(each["price"])
        marginal = max(_marginal_costs(each, made, step, ledger), default=None)
        if paid < own:
            yield f"transaction {each['id']} is paid {each['price']}, which is worse than its bid"
        elif paid != (own if marginal is None else max(own, marginal)):
            yield f"transaction {each['id']} is paid {each['price']}, and the marginal price costs {marginal}"
        if each["purpose"] != ("balancing" if marginal is not None and own <= marginal else "congestion"):
            yield f"transaction {each['id']} is for {each['purpose']}, and the marginal price costs {marginal}"
    for key in sorted({f"{t['interval']}/{t['product']}/{t['direction']}" for t in made if t["interval"] in changed}):
        own_product = (t for t in made if key == f"{t['interval']}/{t['product']}/{t['direction']}")
        yield from _as_published(step, key, [t for t in own_product if t["purpose"] == "balancing"])


def _as_published(step: Step, key: str, transactions: list[Json]) -> Iterator[str]:
    """A marginal price has its transactions' energy, and the mean of their prices."""
    published = step.latest["marginal-prices"].get(key, {"mwh": 0, "price": None})
    if Decimal(published["mwh"]) != (mwh := _sum(Decimal(t["mwh"]) for t in transactions)):
        yield f"marginal price {key} is for {published['mwh']} MWh, and its transactions have {mwh}"
    elif mwh:
        mean = _sum(Decimal(t["mwh"]) * Decimal(t["price"]) for t in transactions) / mwh
        if published["price"] is None or abs(Decimal(published["price"]) - mean) > _HALF_A_BAN:
            yield f"marginal price {key} is {published['price']}, and its transactions' mean is {mean:.2f}"


def _sum(values: Iterable[Decimal]) -> Decimal:
    return sum(values, ZERO)


def _cost(transaction: Json, ledger: Ledger) -> Decimal:
    """Its bid's price, signed so that more is worse for the TSO."""
    ordered_in = ledger.orders[transaction["dispatch_id"]]["interval"]
    sets = ledger.bid_sets[ordered_in, transaction["unit"], transaction["product"].removesuffix("_direct")]
    prices = [bid["price"] for each in sets for bid in each.bids if bid["code"] == transaction["bid"]]
    return SIGN[transaction["direction"]] * Decimal(prices[-1] if prices else transaction["offer_price"])


def _marginal_costs(transaction: Json, made: list[Json], step: Step, ledger: Ledger) -> Iterator[Decimal]:
    """The bids taken for balancing. A direct activation has the interval's scheduled mFRR too, under either terms."""
    ordered_in = ledger.orders[transaction["dispatch_id"]]["interval"]
    setting = {(transaction["product"], ordered_in)}
    if transaction["product"] == "mfrr_direct":
        setting.add(("mfrr", transaction["interval"]))
    if ledger.terms(parse_stamp(transaction["interval"])) == "2020":
        published = step.latest["marginal-prices"].get(f"{transaction['interval']}/mfrr/{transaction['direction']}")
        if published and published["price"] is not None:
            yield SIGN[transaction["direction"]] * Decimal(published["price"])
    yield from (
        _cost(each, ledger)
        for each in made
        if each["direction"] == transaction["direction"]
        and (order := ledger.orders[each["dispatch_id"]])["type"] != "redispatch"
        and (each["product"], order["interval"]) in setting
    )

"""An estimate in plain sentences. They tell nothing of any party, so anyone may read them."""

from handlers.imbalance.estimate import weighted
from schemas.balancing_results import ImbalancePrice
from schemas.codes import DIRECTIONS, Direction, Traded

_PRODUCTS: dict[Traded, str] = {"afrr": "aFRR", "mfrr": "mFRR", "mfrr_direct": "direct mFRR", "rr": "RR"}
_TERMS = {
    "unintended_mwh": "unintended exchange",
    "netting_mwh": "imbalance netting",
    "frequency_mwh": "frequency containment exchange",
    "tso_mwh": "exchange between TSOs",
}


def summary(estimate: ImbalancePrice | None, *, congested: bool) -> list[str]:
    if estimate is None:
        return ["There is no price yet: the interval has not started and nothing has been activated."]
    sentences = [_price(estimate), _rule(estimate)]
    sentences += filter(None, (_energy(estimate, direction) for direction in DIRECTIONS))
    if congested:
        sentences.append(
            "Units were moved to relieve the network; the marginal prices are as they would be without it."
        )
    if estimate.missing:
        sentences.append(f"Not yet received, and counted as 0: {', '.join(_TERMS[t] for t in estimate.missing)}.")
    return sentences


def _price(estimate: ImbalancePrice) -> str:
    mwh = estimate.system_imbalance_mwh
    system = f"a {'surplus' if mwh > 0 else 'deficit'} of {abs(mwh)} MWh" if mwh else "no imbalance"
    if estimate.price is None:
        return f"There is no {estimate.status} price, and the system has {system}."
    return f"The {estimate.status} price is {estimate.price} lei/MWh, and the system has {system}."


def _rule(estimate: ImbalancePrice) -> str:
    mean = "so the price is the mean of the {} marginal prices, weighted by energy"
    both = "Energy was activated both ways and "
    match estimate.rule:
        case "up_only" | "down_only":
            direction = estimate.rule.removesuffix("_only")
            why = f"Only {direction}ward energy has a price, {mean.format(direction)}"
        case "deficit" | "surplus":
            direction = "up" if estimate.rule == "deficit" else "down"
            side = f"the system is in {estimate.rule}"
            if not estimate.system_imbalance_mwh:
                (up_mwh, _), (down_mwh, _) = (weighted(estimate.components, each) for each in DIRECTIONS)
                side = f"more of it {direction}ward" if up_mwh != down_mwh else "in equal amounts"
            why = f"{both}{side}, {mean.format(direction)}"
        case "no_activation":
            sides = (
                (estimate.lowest_up_price, "the lowest up offer"),
                (estimate.highest_down_price, "the absolute value of the highest down offer"),
            )
            offers = [f"{name} ({price})" for price, name in sides if price is not None]
            how = f"the mean of {' and '.join(offers)}" if len(offers) > 1 else offers[0]
            why = f"No priced energy was activated, so the price is {how}"
        case "no_offers":
            why = "No priced energy was activated and nothing is on offer"
    return f"{why} ({estimate.article})."


def _energy(estimate: ImbalancePrice, direction: Direction) -> str | None:
    parts = [
        f"{c.mwh} MWh of {_PRODUCTS[c.product]} " + ("with no price" if c.price is None else f"at {c.price} lei/MWh")
        for c in estimate.components
        if c.direction == direction
    ]
    return f"{direction.capitalize()}: {', '.join(parts)}." if parts else None

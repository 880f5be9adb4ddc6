"""Holds our figures against those that another system published."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, get_args

from infra.formats.out.publications import is_activated
from infra.formats.published import ActivatedPrice, Figure, Figures, activated_price
from infra.formats.zones import HOME
from schemas.balancing_results import MarginalPrice
from schemas.calendar import HOUR, INTERVAL, floor, parse_stamp, steps
from schemas.quantities import HUNDREDTH, THOUSANDTH
from streams.files.exports import Basis, Source, dayahead_curves, imbalance_figures

_ACTIVATED = get_args(ActivatedPrice)
UNITS: dict[Figure, str] = {
    "surplus_price": "lei/MWh",
    "deficit_price": "lei/MWh",
    "system_imbalance_mwh": "MWh",
    "price_eur": "EUR/MWh",
    "price": "lei/MWh",
    **dict.fromkeys(_ACTIVATED, "lei/MWh"),
}


class Difference(NamedTuple):
    """A side that has published nothing is None, which differs from any number."""

    interval: datetime
    figure: Figure
    zone: str
    ours: Decimal | None
    published: Decimal | None


def usual_tolerance(published: Figures) -> Decimal:
    """What the other side's rounding explains: a ban, a kWh, or half a MWh where volumes are whole."""
    if any(figure != "system_imbalance_mwh" for _, figure, _ in published):
        return HUNDREDTH
    return Decimal("0.5") if all(mwh == int(mwh) for mwh in published.values()) else THOUSANDTH


async def our_figures(source: Source, published: Figures, basis: Basis) -> Figures:
    """The same figures as the file has, from its first interval to its last."""
    start, end = min(published)[0], max(published)[0] + INTERVAL
    ours: Figures = {}
    for figure, zone in {(figure, zone) for _, figure, zone in published}:
        if figure in ("price", "price_eur"):
            for length, curve in (await dayahead_curves(source, (floor(start, HOUR), end), zone, figure)).items():
                ours |= {(at, figure, zone): price for t, price in curve.items() for at in steps(t, t + length)}
        elif figure in _ACTIVATED:
            for value in filter(is_activated, await source(MarginalPrice.topic, (start, end))):
                if activated_price(value["product"], value["direction"]) == figure:
                    ours[parse_stamp(value["interval"]), figure, HOME] = Decimal(value["price"])
        else:
            found = await imbalance_figures(source, (start, end), basis)
            ours |= {(at, figure, HOME): n for at, own in found.items() if (n := getattr(own, figure)) is not None}
    return {key: amount for key, amount in ours.items() if start <= key[0] < end}


def differences(ours: Figures, published: Figures, tolerance: Decimal) -> list[Difference]:
    return [
        Difference(*key, ours.get(key), published.get(key))
        for key in sorted(ours.keys() | published.keys())
        if key not in ours or key not in published or abs(ours[key] - published[key]) > tolerance
    ]

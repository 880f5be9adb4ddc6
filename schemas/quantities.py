"""Exact quantities, and the one way to round them: half away from zero."""

from collections.abc import Sequence
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal
from typing import Annotated, TypeAlias

from msgspec import Meta

Power: TypeAlias = Annotated[Decimal, Meta(extra={"unit": "MW"})]
Energy: TypeAlias = Annotated[Decimal, Meta(extra={"unit": "MWh"})]
Price: TypeAlias = Annotated[Decimal, Meta(extra={"unit": "lei/MWh"})]  # unless its name says EUR
Money: TypeAlias = Annotated[Decimal, Meta(extra={"unit": "lei"})]  # unless its name says EUR

ZERO = Decimal(0)
THOUSANDTH = Decimal("0.001")
HUNDREDTH = Decimal("0.01")
# Sums start from these, so that an empty one too is published with its decimals.
NO_MONEY, NO_ENERGY = Decimal("0.00"), Decimal("0.000")

_ONE, _THOUSAND = Decimal(1), Decimal(1000)
# A quotient cut short, far past its last published decimal, rounds as the exact one does.
_CUT_SHORT = Context(prec=57, rounding=ROUND_DOWN)
_LAST_PLACES = [_ONE.scaleb(-decimals) for decimals in range(19)]


def round3(value: Decimal) -> Decimal:
    """Round power, energy or an estimated imbalance price to 3 decimals."""
    # Adding zero turns -0.000 into 0.000.
    return value.quantize(THOUSANDTH, ROUND_HALF_UP) + ZERO


def known_mw(mw: Power | int | None) -> Power | None:
    """With 3 decimals, unless it is null."""
    return None if mw is None else round3(Decimal(mw))


def round2(value: Decimal) -> Decimal:
    """Round a price or an amount of money to 2 decimals."""
    return value.quantize(HUNDREDTH, ROUND_HALF_UP) + ZERO


def ratio(dividend: Decimal, divisor: Decimal | int, decimals: int) -> Decimal:
    """Divide and round in one step, so that a quotient is never rounded twice."""
    return _CUT_SHORT.divide(dividend, divisor).quantize(_LAST_PLACES[decimals], ROUND_HALF_UP, _CUT_SHORT) + ZERO


def fits(value: Decimal, decimals: int) -> bool:
    """Whether the value needs no more than that many decimals."""
    return value == value.quantize(_LAST_PLACES[decimals])


def apportion(total: int, weights: Sequence[int]) -> list[int]:
    """Split a whole number pro rata by largest remainder. Of equal remainders, the earlier weight gets the unit."""
    whole = sum(weights)
    parts = [divmod(total * weight, whole) for weight in weights]
    shares = [share for share, _ in parts]
    for index in sorted(range(len(parts)), key=lambda i: -parts[i][1])[: total - sum(shares)]:
        shares[index] += 1
    return shares


def to_kw(mw: Power) -> int:
    """Whole kW, rounded toward zero."""
    return int(mw * _THOUSAND)


def from_kw(kw: int) -> Power:
    """MW with 3 decimals."""
    return THOUSANDTH * kw

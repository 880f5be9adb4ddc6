"""Shares the month's extra cost or revenue among the BRPs (Order 127/2021, Art. 221-222)."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Literal

from schemas.quantities import HUNDREDTH, Energy, Money, apportion, round3
from schemas.settlement_results import Imbalances, Share

_Key = Literal["aggravating", "helping", "all_imbalances", "equal"]


def _keys(extra_cost: Money, brps: Mapping[str, Imbalances]) -> Iterator[tuple[_Key, dict[str, Energy]]]:
    """The article's key, then two that keep the TSO neutral when no BRP has any imbalance of that kind."""
    aggravating = {code: i.deficit_in_deficit_mwh + i.surplus_in_surplus_mwh for code, i in brps.items()}
    helping = {code: i.deficit_in_surplus_mwh + i.surplus_in_deficit_mwh for code, i in brps.items()}
    yield ("aggravating", aggravating) if extra_cost > 0 else ("helping", helping)
    yield "all_imbalances", {code: aggravating[code] + helping[code] for code in brps}
    yield "equal", dict.fromkeys(brps, round3(Decimal(1)))


def redistribute(extra_cost: Money, brps: Mapping[str, Imbalances]) -> dict[str, tuple[Money, Share]]:
    """Each BRP's amount, received positive. They add up to the ban: largest remainder, then code."""
    if not brps:
        return {}
    key, weights = next((key, mwh) for key, mwh in _keys(extra_cost, brps) if any(mwh.values()))
    codes, all_mwh = sorted(weights), sum(weights.values(), Decimal(0))
    bani = apportion(int(abs(extra_cost) * 100), [int(weights[code] * 1000) for code in codes])
    sign = -1 if extra_cost > 0 else 1
    return {
        code: (sign * share * HUNDREDTH, Share(extra_cost, key, weights[code], all_mwh))
        for code, share in zip(codes, bani, strict=True)
    }

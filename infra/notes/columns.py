"""The workbook's line sheets. A formula names the other columns of its row in braces."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from infra.formats.out.tables import Cell
from schemas.calendar import ROMANIA, day_of, interval_number, stamp
from schemas.quantities import ZERO

MWH, LEI = "#,##0.000", "#,##0.00"


class Column(NamedTuple):
    name: str
    title: str
    value: Callable[[Any], Cell]  # for a formula, the platform's result, which shows until the sheet is recalculated
    number_format: str | None = None
    formula: str | None = None
    width: int = 13


def _field(name: str, title: str, number_format: str | None = None, formula: str | None = None) -> Column:
    return Column(name, title, attrgetter(name), number_format, formula)


def _money(product: str) -> str:
    """The first rounding only removes binary noise, so that half a ban goes away from zero as it does on the note."""
    return f"ROUND(ROUND({product},7),2)"


def _checked(name: str, title: str, formula: str) -> list[Column]:
    """An amount as the formula gives it, as the note states it, and the difference."""
    return [
        _field(name, f"{title}, lei", LEI, formula),
        Column(f"stated_{name}", f"{title} on the note, lei", attrgetter(name), LEI),
        Column(f"{name}_difference", "Difference, lei", lambda _: ZERO, LEI, f"ROUND({{{name}}}-{{stated_{name}}},2)"),
    ]


_WHEN = [
    Column("day", "Day", lambda line: day_of(line.interval), "yyyy-mm-dd", width=11),
    Column("number", "Interval", lambda line: interval_number(line.interval), "0", width=8),
    Column("clock", "Romanian time", lambda line: f"{line.interval.astimezone(ROMANIA):%H:%M %Z}", width=11),
]
_UNIT = _field("unit", "Unit")._replace(width=22)
_PRODUCT = [_field("product", "Product"), _field("direction", "Direction")]
_WHAT = [_UNIT, *_PRODUCT]

IMBALANCES = [
    *_WHEN,
    _field("measured_mwh", "Measured, MWh", MWH),
    _field("trades_mwh", "Sold less bought, MWh", MWH),
    _field("cross_border_mwh", "Exported less imported, MWh", MWH),
    _field("committed_mwh", "Balancing committed, MWh", MWH),
    _field("trial_mwh", "Trial energy, MWh", MWH),
    _field(
        "imbalance_mwh",
        "Imbalance, MWh",
        MWH,
        "ROUND({measured_mwh}-{trades_mwh}-{cross_border_mwh}-{committed_mwh}-{trial_mwh},3)",
    ),
    _field("system_imbalance_mwh", "System imbalance, MWh", MWH),
    _field("deficit_price", "Deficit price, lei/MWh", LEI),
    _field("surplus_price", "Surplus price, lei/MWh", LEI),
    *_checked("amount", "Amount", _money("{imbalance_mwh}*IF({imbalance_mwh}>0,{surplus_price},{deficit_price})")),
    _field("trial_price", "Trial price, lei/MWh", LEI),
    _field("trial_amount", "Trial amount, lei", LEI, _money("{trial_mwh}*{trial_price}")),
]

TRANSACTIONS = [
    *_WHEN,
    *_WHAT,
    _field("purpose", "Purpose"),
    _field("committed_mwh", "Committed, MWh", MWH),
    _field("delivered_mwh", "Delivered, MWh", MWH),
    _field("price", "Price, lei/MWh", LEI),
    *_checked("amount", "Amount", _money('IF({direction}="up",1,-1)*{delivered_mwh}*{price}')),
    _field("transaction", "Transaction")._replace(width=60),
]

DELIVERIES = [
    *_WHEN,
    _UNIT,
    _field("measured_mwh", "Measured, MWh", MWH),
    _field("notified_mwh", "Notified, MWh", MWH),
    _field("afrr_mwh", "Net aFRR, MWh", MWH),
    _field("ordered_mwh", "Net tertiary ordered, MWh", MWH),
    _field(
        "delivered_mwh",
        "Delivered, MWh",
        MWH,
        "ROUND(MAX(MIN(ROUND({measured_mwh}-{notified_mwh}-{afrr_mwh},7),MAX({ordered_mwh},0)),MIN({ordered_mwh},0)),3)",
    ),
    _field("outside_market_mwh", "Undelivered outside the market, MWh", MWH),
    _field(
        "undelivered_mwh", "Undelivered, MWh", MWH, "ROUND(ABS({ordered_mwh}-{delivered_mwh})-{outside_market_mwh},3)"
    ),
    _field("imbalance_price", "Imbalance price, lei/MWh", LEI),
    _field("worst_offer_price", "Worst offer taken, lei/MWh", LEI),
    _field("penalty_factor", "Factor", "General"),
    *_checked(
        "penalty",
        "Penalty",
        _money("{undelivered_mwh}*{penalty_factor}*ABS({imbalance_price}+ABS({imbalance_price}-{worst_offer_price}))"),
    ),
]

_AWARDED = _money("{mw}*{reserve_price}/4")
RESERVES = [
    *_WHEN,
    *_PRODUCT,
    _field("mw", "This pair, MW", MWH),
    _field("reserve_price", "Price, lei/MW/h", LEI),
    _field("awarded_mw", "Awarded in all pairs, MW", MWH),
    _field("provided_mw", "Provided of that, MW", MWH),
    *_checked("paid", "Paid", _money(_AWARDED + "*{provided_mw}/{awarded_mw}")),
    _field("fine_factor", "Factor", "General"),
    *_checked("fine", "Fine", _money(f"({_AWARDED}-{{paid}})*{{fine_factor}}")),
    _field("tender", "Tender")._replace(width=36),
]

RESERVE_TOTALS = [
    *_PRODUCT,
    _field("contracted_mwh", "Contracted, MW × h", MWH),
    _field("provided_mwh", "Provided, MW × h", MWH),
    *(
        _field(
            name,
            f"{name.title()}, lei",
            LEI,
            f"ROUND(SUMIFS([Reserves.{name}],[Reserves.product],{{product}},[Reserves.direction],{{direction}}),2)",
        )
        for name in ("paid", "fine")
    ),
]

FCR = [*_WHEN, _UNIT, _field("up_mwh", "Up, MWh", MWH), _field("down_mwh", "Down, MWh", MWH)]

MISSING = [
    _field("lack", "What is missing")._replace(width=22),
    _field("subject", "Of")._replace(width=36),
    Column("start", "From, UTC", lambda gap: stamp(gap.start), width=22),
    Column("end", "Until, UTC", lambda gap: stamp(gap.end), width=22),
]

UNITS = [
    *_WHAT,
    *(
        _field(
            name,
            title,
            number_format,
            f"ROUND(SUMIFS([Transactions.{name}],[Transactions.unit],{{unit}},[Transactions.product],{{product}},"
            "[Transactions.direction],{direction}),3)",
        )
        for name, title, number_format in (
            ("committed_mwh", "Committed, MWh", MWH),
            ("delivered_mwh", "Delivered, MWh", MWH),
            ("amount", "Amount, lei", LEI),
        )
    ),
]

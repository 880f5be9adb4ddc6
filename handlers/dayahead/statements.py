"""Trade confirmations, settlement notes, the shipping agent's trades and the indices, from published prices."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import TypeAlias

from handlers.dayahead.orders.limits import Order
from schemas.dayahead import DayaheadBlock, Side
from schemas.dayahead_journal import AuctionTerms, Interconnection
from schemas.dayahead_results import DayaheadFlow, DayaheadNote, DayaheadResult, DayaheadTrade, NoteLine, ZoneIndex
from schemas.quantities import ZERO, Money, Power, Price, from_kw, ratio, round2, round3

Prices: TypeAlias = Mapping[tuple[str, datetime], Price | None]  # by zone and period


def trade_of(order: Order, executed_kw: Mapping[datetime, int], prices: Prices, terms: AuctionTerms) -> DayaheadTrade:
    """Order 82/2014, Art. 104 and 146."""
    mw = {start: from_kw(kw) for start, kw in sorted(executed_kw.items())}
    paid = {start: prices[order.zone, start] for start in mw}
    return DayaheadTrade(
        day=terms.day,
        id=order.id,
        participant=order.participant,
        zone=order.zone,
        kind="block" if isinstance(order, DayaheadBlock) else "order",
        side=order.side,
        mw=mw,
        prices=paid,
        mwh=round3(sum(mw.values(), ZERO) * terms.hours),
        amount=sum((_amount(order.side, mw[start], paid[start], terms) for start in mw), ZERO),
    )


def flow_of(line: Interconnection, kw: int, prices_eur: Prices, terms: AuctionTerms) -> DayaheadFlow:
    """Art. 141-142: the shipping agent buys in the exporting zone and sells in the importing one."""
    mw = from_kw(kw)
    bought, sold = (_amount("sell", mw, prices_eur[zone, line.start], terms) for zone in (line.from_zone, line.to_zone))
    return DayaheadFlow(
        from_zone=line.from_zone,
        to_zone=line.to_zone,
        start=line.start,
        capacity_mw=round3(line.mw),
        mw=mw,
        bought_eur=bought,
        sold_eur=sold,
        congestion_rent_eur=sold - bought,
    )


def notes(
    trades: Iterable[DayaheadTrade], results: Sequence[DayaheadResult], terms: AuctionTerms
) -> list[DayaheadNote]:
    """Art. 162-164. The shipping agent takes the other side of each zone's net position (Art. 105)."""
    lines: dict[tuple[str, str | None], list[NoteLine]] = defaultdict(list)
    for trade in trades:
        for start, mw in trade.mw.items():
            if mw and (price := trade.prices[start]) is not None:
                amount = _amount(trade.side, mw, price, terms)
                lines[trade.zone, trade.participant].append(NoteLine(start, trade.side, mw, price, amount, trade.id))
    for result in results:
        if result.net_position_mw and result.price is not None:
            side: Side = "buy" if result.net_position_mw > 0 else "sell"
            mw = abs(result.net_position_mw)
            amount = _amount(side, mw, result.price, terms)
            lines[result.zone, None].append(NoteLine(result.start, side, mw, result.price, amount, None))
    return [_note(zone, party, sorted(own, key=lambda line: line.start), terms) for (zone, party), own in lines.items()]


def indices(results: Sequence[DayaheadResult], terms: AuctionTerms) -> dict[str, ZoneIndex]:
    by_zone: dict[str, list[DayaheadResult]] = defaultdict(list)
    for result in results:
        by_zone[result.zone].append(result)
    return {
        zone: ZoneIndex(
            base_eur=mean_price([result.price_eur for result in own]),
            base=mean_price([result.price for result in own]),
            traded_mwh=round3(sum(max(result.sold_mw, result.bought_mw) for result in own) * terms.hours),
        )
        for zone, own in by_zone.items()
    }


def mean_price(prices: Sequence[Price | None]) -> Price | None:
    known = [price for price in prices if price is not None]
    return ratio(sum(known, ZERO), len(known), 2) if known else None


def _note(zone: str, participant: str | None, lines: list[NoteLine], terms: AuctionTerms) -> DayaheadNote:
    bought, sold = (sum(line.mw for line in lines if line.side == side) * terms.hours for side in ("buy", "sell"))
    receivable = round2(sum((line.amount for line in lines if line.amount > 0), ZERO))
    payable = round2(-sum((line.amount for line in lines if line.amount < 0), ZERO))
    tariff = round2((bought + sold) * terms.tariff if participant else ZERO)
    return DayaheadNote(
        day=terms.day,
        zone=zone,
        participant=participant,
        lines=lines,
        bought_mwh=round3(bought),
        sold_mwh=round3(sold),
        receivable=receivable,
        payable=payable,
        tariff=tariff,
        net=receivable - payable - tariff,
    )


def _amount(side: Side, mw: Power, price: Price | None, terms: AuctionTerms) -> Money:
    """What the party receives. A negative price turns the payment round (Art. 23)."""
    return round2(mw * terms.hours * (price or ZERO) * (1 if side == "sell" else -1))

"""What a final result tells the other books."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from handlers.capacity.names import border_book
from handlers.journal.outbox import Outbox
from schemas.books import accounts_book
from schemas.calendar import CET, MINUTE, intervals_of, steps
from schemas.capacity import BORDERS
from schemas.capacity_billing import BorderPrices
from schemas.dayahead import HOME_ZONE
from schemas.dayahead_journal import AuctionOutcome, AuctionTerms
from schemas.dayahead_results import ShadowResult, ShadowRight
from schemas.handover import BorderRights, CoupledBorders, ExchangeTrades, ShadowAllocation
from schemas.metering import ExchangePrice
from schemas.quantities import Power, Price


def hand_over_trades(outcome: AuctionOutcome, terms: AuctionTerms, out: Outbox) -> None:
    """Trades are delivered by becoming schedules (Order 82/2014, Art. 107 and 151-153)."""
    sold: dict[datetime, dict[str, Power]] = defaultdict(lambda: defaultdict(Decimal))
    exported: dict[datetime, dict[str, Power]] = defaultdict(lambda: defaultdict(Decimal))
    for note in outcome.notes:
        if note.zone == HOME_ZONE and note.participant:
            for line in note.lines:
                sold[line.start][note.participant] += line.mw if line.side == "sell" else -line.mw
    for flow in outcome.flows:
        if flow.mw and flow.from_zone == HOME_ZONE:
            exported[flow.start][flow.to_zone] += flow.mw
        elif flow.mw and flow.to_zone == HOME_ZONE:
            exported[flow.start][flow.from_zone] -= flow.mw
    now = out.entry.mark
    for result in outcome.results:
        if result.zone == HOME_ZONE and result.price is not None:
            start = result.start
            trades = ExchangeTrades(as_of=now, sold_mw=dict(sold[start]), coupled_export_mw=dict(exported[start]))
            for interval in steps(start, start + terms.minutes * MINUTE):
                out.send(accounts_book(interval), trades)
                out.send(accounts_book(interval), ExchangePrice(as_of=now, price=result.price))


def hand_over_borders(zones: list[str], terms: AuctionTerms, out: Outbox) -> None:
    """The coupling has these borders' capacity, so no BRP can schedule over them without rights."""
    for interval in intervals_of(terms.day, CET) if zones else ():
        out.send(accounts_book(interval), CoupledBorders(as_of=out.entry.mark, zones=zones))


def hand_over_prices(outcome: AuctionOutcome, terms: AuctionTerms, out: Outbox) -> None:
    """A border's spread compensates curtailed rights, but only between prices that were calculated (BG 106(a))."""
    prices: dict[str, dict[datetime, Price]] = defaultdict(dict)
    for result in outcome.results:
        if result.rule == "auction" and result.price_eur is not None:
            prices[result.zone][result.start] = result.price_eur
    for border in BORDERS:
        if border in prices:
            both = {zone: prices[zone] for zone in (HOME_ZONE, border)}
            out.send(border_book(border, terms.day), BorderPrices(period_minutes=terms.minutes, price_eur=both))


def hand_over_rights(result: ShadowResult, rights: list[ShadowRight], terms: AuctionTerms, out: Outbox) -> None:
    """Shadow rights bound the holders' cross-border schedules; what is not scheduled is lost (Art. 188)."""
    zones = {result.from_zone, result.to_zone}
    if HOME_ZONE not in zones:
        return
    intervals = list(steps(result.start, result.start + terms.minutes * MINUTE))
    held = BorderRights(
        as_of=out.entry.mark,
        from_zone=result.from_zone,
        to_zone=result.to_zone,
        rights_mw={right.participant: right.mw for right in rights if right.mw},
        nominated_mw=None,
    )
    if border := next((border for border in BORDERS if border in zones), None):
        # The accounts keep one bound for each direction, so the border's own book adds these to its daily rights.
        shadow = ShadowAllocation(from_zone=held.from_zone, intervals=intervals, rights_mw=held.rights_mw)
        out.send(border_book(border, terms.day), shadow)
    else:
        for interval in intervals:
            out.send(accounts_book(interval), held)

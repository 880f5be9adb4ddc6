"""Which tenders and bids are valid. Terms: Order 127/2021, annex 1. Capacity and FCR: Transelectrica's procedures."""

from collections import defaultdict
from datetime import datetime
from itertools import chain

from handlers.journal.market import Rejected
from handlers.register.checks import known_participant, require, require_role, series_intervals, whole_kw
from handlers.register.directory import Directory, directory
from handlers.register.history import Register
from handlers.reserves.qualification import qualified_mw
from schemas.calendar import INTERVAL, day_of, stamp
from schemas.quantities import ZERO, Power, fits
from schemas.reserves import ReserveBid, ReservePair, ReserveTender


def needs_mw(tender: ReserveTender) -> dict[datetime, Power]:
    return dict(zip(series_intervals(tender.start, len(tender.mw)), tender.mw, strict=True))


def check_tender(tender: ReserveTender, mark: datetime, register: Register) -> None:
    """A day at most, and one direction, but for FCR's symmetric band (Terms, Art. 153, 155 and 202)."""
    most = register.rules(day_of(tender.start)).reserve_max_intervals
    require(len(tender.mw) <= most, f"{len(tender.mw)} intervals; a tender has at most {most} (Terms, Art. 153)")
    require(
        (tender.product == "fcr") == (tender.direction == "both"),
        "fcr has the direction both, and every other product up or down (Terms, Art. 155 and 202)",
    )
    for mw in needs_mw(tender).values():
        require(mw >= 0, f"mw {mw} is negative")
        whole_kw("mw", mw)
    require(any(tender.mw), "mw is 0 in every interval")
    require(tender.closes > mark, f"closes, {stamp(tender.closes)}, has passed")


def is_taken_whole(pair: ReservePair, tender: ReserveTender) -> bool:
    """Terms, Art. 151(d) and 213(c)."""
    return pair.indivisible or tender.product == "fcr"


def pairs_by_interval(bid: ReserveBid, tender: ReserveTender, register: Register) -> dict[datetime, list[ReservePair]]:
    """A valid bid's pairs, or else why it is rejected (Terms, Art. 160 and 212)."""
    known_participant(register, bid.participant)
    needs, by_interval = needs_mw(tender), defaultdict[datetime, list[ReservePair]](list)
    most = register.rules(day_of(tender.start)).reserve_max_pairs
    for pair in bid.bids:
        _check_pair(pair, tender)
        for interval in series_intervals(pair.start, pair.intervals):
            if interval not in needs:
                end = tender.start + len(needs) * INTERVAL
                raise Rejected("invalid", f"{stamp(interval)} is not from {stamp(tender.start)} up to {stamp(end)}")
            by_interval[interval].append(pair)
            if len(by_interval[interval]) > most:
                raise Rejected("too_many_pairs", f"{stamp(interval)} has more than {most} pairs (Capacity 8.5.4)")
            if 0 < needs[interval] < pair.mw and is_taken_whole(pair, tender):
                raise Rejected(
                    "exceeds_need",
                    f"{pair.mw} MW that cannot be cut are more than the {needs[interval]} MW called for at "
                    f"{stamp(interval)} (Capacity 8.5.9)",
                )
    _check_qualification(bid.participant, tender, by_interval, register)
    return dict(by_interval)


def beyond_need(pairs: dict[datetime, list[ReservePair]], tender: ReserveTender) -> str | None:
    """Such a bid is out of form (Capacity 8.5.9) and harms nobody, since it is cut (Terms, Art. 161(c))."""
    needs = needs_mw(tender)
    if over := [interval for interval, own in pairs.items() if sum(pair.mw for pair in own) > needs[interval]]:
        return f"more is bid than the tender calls for, first at {stamp(min(over))}"
    return None


def _check_pair(pair: ReservePair, tender: ReserveTender) -> None:
    """Terms, Art. 150 and 204."""
    require(pair.price >= 0 and fits(pair.price, 2), f"price {pair.price} is not 0 or more, with at most 2 decimals")
    require(pair.mw >= 1, f"mw {pair.mw} is less than 1")
    whole_kw("mw", pair.mw)
    require(tender.product == "fcr" or fits(pair.mw, 0), f"mw {pair.mw} is not whole (Terms, Art. 150)")


def _check_qualification(
    bidder: str, tender: ReserveTender, pairs: dict[datetime, list[ReservePair]], register: Register
) -> None:
    """A provider bids for all its qualified units together (Terms, Art. 157 and 210)."""
    limits_mw: dict[Directory, Power] = {}
    reserve = f"{tender.product} {tender.direction}"
    for interval, own in sorted(pairs.items()):
        listed = directory(register, interval)
        if listed not in limits_mw:
            # For FCR alone it is enough to be a BRP (Terms, Art. 12).
            if not (tender.product == "fcr" and listed.brp_role[bidder]):
                require_role(register, bidder, "bsp", interval)
            units = chain.from_iterable(listed.units_of.values())
            commissioned = [u for u in units if u.participant == bidder and listed.brp_role[u.brp] != "trial"]
            limits_mw[listed] = sum((qualified_mw(u, tender.product, tender.direction) for u in commissioned), ZERO)
        if not limits_mw[listed]:
            raise Rejected("not_qualified", f"{bidder} has no unit qualified for {reserve} at {stamp(interval)}")
        if (mw := sum(pair.mw for pair in own)) > limits_mw[listed]:
            raise Rejected(
                "exceeds_capacity",
                f"{mw} MW bid at {stamp(interval)}; the units of {bidder} are qualified for {limits_mw[listed]} MW "
                f"of {reserve} (Terms, Art. 160)",
            )

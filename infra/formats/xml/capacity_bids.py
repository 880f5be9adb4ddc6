"""ECAN BidDocument and Bid_MarketDocument (IEC 62325-451-3) as bids for daily cross-border capacity."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from infra.formats.codes import code
from infra.formats.context import Context
from infra.formats.numbers import plain_number, shortest
from infra.formats.problems import Unreadable
from infra.formats.submission import Submission
from infra.formats.xml.parsing import Node
from infra.formats.xml.time_series import Document, Point, check_price_unit, mean_mw, quantity_unit
from infra.formats.zones import zone_code
from schemas.calendar import CET, HOUR, day_of, floor, local
from schemas.capacity import CapacityBid, HourBid


class _Auction(NamedTuple):
    from_zone: str
    to_zone: str
    day: date


def read_capacity_bids(document: Document, submission: Submission, context: Context) -> None:
    bids: dict[_Auction, list[HourBid]] = defaultdict(list)
    sources: dict[_Auction, dict[str, Node]] = defaultdict(dict)
    for name, series in document.series("Bid_TimeSeries", "BidTimeSeries"):
        with document.reading(series, name):
            document.party()
            for feature in _lacking_features(series):
                document.problem(series, feature, "unsupported", name)
            check_price_unit(series)
            measure = quantity_unit(series)
            out_of = code(zone_code(series.needed("out_Domain.mRID", "OutArea")))
            into = code(zone_code(series.needed("in_Domain.mRID", "InArea")))
            points = document.points(series, gaps=True)
            if any(point.length != HOUR or floor(point.start, HOUR) != point.start for point in points):
                raise Unreadable("capacity is auctioned by the whole hour, at resolution PT60M", "wrong_resolution")
            # Participants' software writes every hour of the day, with zeros in those that it does not bid for.
            if not (asked := [point for point in points if not _is_blank(point, measure)]):
                raise Unreadable("the quantity is zero in every hour", "quantity")
            for point in asked:
                with document.reading(point.node, name):
                    auction = _Auction(out_of, into, day_of(point.start, CET))
                    bids[auction].append(_bid(point, auction.day, measure))
                    sources[auction][name] = series
    for auction, series_of in sources.items():
        message = CapacityBid(
            id=f"{document.id}/{auction.from_zone}-{auction.to_zone}/{auction.day}",
            participant=document.party(),
            bids=sorted(bids[auction], key=lambda bid: bid.hour),
            **auction._asdict(),
        )
        submission.add(message, next(iter(series_of.values())).where, tuple(series_of))


def _lacking_features(series: Node) -> list[str]:
    currency = series.text("currency_Unit.name", "Currency") or "EUR"
    features = {
        f"the currency is {currency[:20]}, and capacity bids are in EUR": currency != "EUR",
        "this auction has no indivisible bids": series.text("divisible", "Divisible") == "A02",
        "this auction has no block bids": series.text("blockBid", "BlockBid") == "A01",
        "this auction has no linked bids": bool(series.text("linkedBidsIdentification", "LinkedBidsIdentification")),
    }
    return [feature for feature, is_asked in features.items() if is_asked]


def _is_blank(point: Point, measure: str) -> bool:
    price = plain_number(point.node.text("price.amount", "PriceAmount") or "0")
    return not price and not mean_mw(point, measure, "quantity", "Qty")


def _bid(point: Point, day: date, measure: str) -> HourBid:
    if (mw := mean_mw(point, measure, "quantity", "Qty")) <= 0:
        raise Unreadable(f"the quantity is {'negative' if mw else 'zero'}, and must be positive", "quantity")
    price = shortest(plain_number(point.node.needed("price.amount", "PriceAmount")))
    return HourBid((point.start - local(day, zone=CET)) // HOUR + 1, price, mw)

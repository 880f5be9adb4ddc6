"""ReserveBid_MarketDocument (IEC 62325-451-7): each bid goes to its tender, or to the terms of its delivery day."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date

from infra.formats import limits
from infra.formats.context import Context
from infra.formats.problems import Unreadable, quoted
from infra.formats.submission import Submission
from infra.formats.xml.bids.bid_sets import BidSets, feature_of_2024
from infra.formats.xml.bids.offers import Offers
from infra.formats.xml.bids.series import OFFERS, BidSeries, Stretches
from infra.formats.xml.bids.tender_bids import TenderBids, is_capacity
from infra.formats.xml.time_series import Document, Point, check_price_unit, quantity_unit
from infra.formats.zones import HOME, zone_code
from schemas.calendar import INTERVAL, day_of
from schemas.codes import BalancingTerms

_FCR = "A95"


def read_reserve_bids(document: Document, submission: Submission, context: Context) -> None:
    tenders = TenderBids(document, submission, context)
    energy: list[tuple[BidSeries, list[Point]]] = []
    for name, node in document.series("Bid_TimeSeries"):
        with document.reading(node, name):
            series = BidSeries(name, node, document)
            points = _points(series, submission)
            if is_capacity(series, points, context):
                tenders.take(series, points)
            elif series.business_type == _FCR:
                raise Unreadable("FCR has no energy bids: it is bought as capacity", "unsupported")
            else:
                energy.append((series, points))
    tenders.finish()
    if terms := context.options.terms:
        _read_energy(energy, lambda day: terms, document, submission, context)
    elif context.directory:
        _read_energy(energy, context.directory.balancing_terms, document, submission, context)
    elif feature := _first_feature_of_2024([series for series, _ in energy]):
        _read_energy(energy, lambda day: "2024", document, submission, context)
        text = f"with no register, this was read under the terms of 2024, since those of 2020 have no {feature}"
        submission.problems.add("", text, "other_terms") if submission.problems.count else submission.note(text)
    elif energy:
        _read_energy(energy, lambda day: "2020", document, submission, context)
        submission.note("with no register, this was read under the terms of 2020: the option terms gives those of 2024")


def _points(series: BidSeries, submission: Submission) -> list[Point]:
    """After the checks that hold for a bid of any kind."""
    if series.business_type not in (*OFFERS, _FCR):
        series.refuse(f"business type {quoted(series.business_type)} is not an offer of balancing energy or capacity")
    if zone_code(area := series.node.text("connecting_Domain.mRID") or HOME) != HOME:
        submission.note(f"the connecting area {quoted(area)} is not Romania's; the unit decides where a bid counts")
    check_price_unit(series.node)
    quantity_unit(series.node)
    if not (points := series.document.points(series.node)):
        raise Unreadable("the bid has no period", "missing")
    if (count := sum(point.length // INTERVAL for point in points)) > limits.SERIES_INTERVALS:
        raise Unreadable(
            f"the bid lasts {count:,} intervals; the limit is {limits.SERIES_INTERVALS:,}", "wrong_interval"
        )
    return points


def _first_feature_of_2024(bids: Sequence[BidSeries]) -> str | None:
    for series in bids:
        # What is wrong with a bid is said when it is read.
        with suppress(Unreadable):
            if feature := feature_of_2024(series):
                return feature
    return None


def _read_energy(
    bids: Sequence[tuple[BidSeries, list[Point]]],
    terms_on: Callable[[date], BalancingTerms],
    document: Document,
    submission: Submission,
    context: Context,
) -> None:
    """One bid may run across the midnight at which the terms change."""
    readers: dict[BalancingTerms, Offers | BidSets] = {
        "2020": Offers(document, submission, context),
        "2024": BidSets(document, submission, context),
    }
    for series, points in bids:
        for terms, reader in readers.items():
            stretches: Stretches = [
                (point, starts)
                for point in points
                if (starts := [start for start in point.steps() if terms_on(day_of(start)) == terms])
            ]
            if stretches:
                with document.reading(series.node, series.id):
                    reader.take(series, stretches)
    for reader in readers.values():
        reader.finish()

"""ESS ScheduleMessage and Schedule_MarketDocument (IEC 62325-451-2) as a BRP's schedule and units' notifications."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from infra.formats.codes import code
from infra.formats.context import Context
from infra.formats.numbers import shortest
from infra.formats.problems import Unreadable, quoted
from infra.formats.submission import Submission
from infra.formats.xml.parsing import Node
from infra.formats.xml.time_series import Document, mean_mw, quantity_unit
from infra.formats.zones import HOME, zone_code
from schemas.balancing import Notification
from schemas.calendar import INTERVAL, stamp
from schemas.codes import is_eic
from schemas.schedules import Schedule

_PRODUCTION, _CONSUMPTION = ("A01", "A93", "A94"), ("A04",)
_INTERNAL, _EXTERNAL = ("A02", "A08"), ("A03", "A05", "A06")
_RESOURCES = ("marketEvaluationPoint.mRID", "registeredResource.mRID", "MeteringPointIdentification", "ResourceObject")
_BY_PARTY = "A03"
# A day with its longest clock change: a schedule with hundreds of counterparties still fits in a record.
_RUN = 100


class _Line(NamedTuple):
    """A list of a message."""

    field: Literal["mw", "trades", "cross_border", "production_mw", "consumption_mw"]
    name: str = ""  # the unit, counterparty or zone


class _Flow(NamedTuple):
    """What a time series adds to a line. Two series of one flow may not overlap."""

    line: _Line
    sign: int
    detail: tuple[str, ...] = ()  # what tells it from other flows that add to the line


class _Total:
    def __init__(self) -> None:
        self.mw: dict[datetime, Decimal] = defaultdict(Decimal)
        self.series: dict[str, Node] = {}


def read_schedule(document: Document, submission: Submission, context: Context) -> None:
    totals: dict[_Line, _Total] = defaultdict(_Total)
    filled: dict[_Flow, dict[datetime, str]] = defaultdict(dict)
    for name, series in document.series("TimeSeries", "ScheduleTimeSeries"):
        with document.reading(series, name):
            flow, measure = _flow(series, document.party(), context), quantity_unit(series)
            totals[flow.line].series[name] = series
            if not (points := document.points(series)):
                raise Unreadable("the series has no period", "missing")
            for point in points:
                if (mw := mean_mw(point, measure, "quantity", "Qty")) < 0:
                    raise Unreadable(
                        f"the quantity at {point.node.where} is negative: in and out give the sign", "signed"
                    )
                for start in point.steps():
                    if (other := filled[flow].setdefault(start, name)) != name:
                        raise Unreadable(f"it overlaps series {quoted(other)} at {stamp(start)}", "overlap")
                    totals[flow.line].mw[start] += flow.sign * mw
    if submission.problems.count:
        return
    for line in [line for line in totals if line.field == "mw"]:
        total = totals.pop(line)
        for start, lists in _runs({line: total}):
            id_ = f"{document.id}/{line.name}/{stamp(start)}"
            _add(Notification(id=id_, unit=line.name, start=start, mw=lists[line]), total.series, submission)
    sources = {name: node for total in totals.values() for name, node in total.series.items()}
    for start, lists in _runs(totals):
        schedule = Schedule(
            id=f"{document.id}/{stamp(start)}",
            brp=document.party(),
            start=start,
            trades={line.name: mw for line, mw in lists.items() if line.field == "trades"},
            cross_border={line.name: mw for line, mw in lists.items() if line.field == "cross_border"},
            production_mw=lists.get(_Line("production_mw")),
            consumption_mw=lists.get(_Line("consumption_mw")),
        )
        _add(schedule, sources, submission)


def _add(message: Notification | Schedule, series: Mapping[str, Node], submission: Submission) -> None:
    submission.add(message, next(iter(series.values())).where, tuple(series))


def _runs(totals: Mapping[_Line, _Total]) -> Iterator[tuple[datetime, dict[_Line, list[Decimal]]]]:
    """Consecutive intervals in which the same lines have values, so that no missing value is made a 0."""
    lines_at: dict[datetime, list[_Line]] = defaultdict(list)
    for line, total in totals.items():
        for start in total.mw:
            lines_at[start].append(line)
    runs: list[list[datetime]] = []
    for start in sorted(lines_at):
        run = runs[-1] if runs else []
        if run and run[-1] + INTERVAL == start and len(run) < _RUN and lines_at[run[0]] == lines_at[start]:
            run.append(start)
        else:
            runs.append([start])
    for run in runs:
        yield run[0], {line: [shortest(totals[line].mw[start]) for start in run] for line in lines_at[run[0]]}


def _flow(series: Node, brp: str, context: Context) -> _Flow:
    """Energy flows from the out party or area to the in party or area."""
    business = series.needed("businessType", "BusinessType")
    buyer = context.code("participant", series.text("in_MarketParticipant.mRID", "InParty"))
    seller = context.code("participant", series.text("out_MarketParticipant.mRID", "OutParty"))
    if business in _PRODUCTION + _CONSUMPTION:
        sign = 1 if business in _PRODUCTION else -1
        if unit := _unit(series, [party for party in (buyer, seller) if party not in ("", brp)], context):
            return _Flow(_Line("mw", unit), sign)
        if (buyer or seller) and brp not in (buyer, seller):
            raise _stranger(brp, buyer, seller)
        return _Flow(_Line("production_mw" if sign > 0 else "consumption_mw"), sign, (business,))
    if business not in _INTERNAL + _EXTERNAL:
        raise Unreadable(f"business type {quoted(business)} is not production, consumption or a trade", "unsupported")
    into = zone_code(series.text("in_Domain.mRID", "InArea"))
    out_of = zone_code(series.text("out_Domain.mRID", "OutArea"))
    if business in _INTERNAL:
        if into and out_of and into != out_of:
            raise Unreadable(f"an internal trade runs from area {quoted(out_of)} to {quoted(into)}", "wrong_area")
        if (buyer == brp) == (seller == brp) or not (buyer and seller):
            raise _stranger(brp, buyer, seller)
        return _Flow(_Line("trades", code(buyer if seller == brp else seller)), 1 if seller == brp else -1)
    if (into == HOME) == (out_of == HOME) or not (into and out_of):
        raise Unreadable(f"from {quoted(out_of)} to {quoted(into)} is not across a border of Romania", "wrong_area")
    exports = out_of == HOME
    if (seller if exports else buyer) not in ("", brp):
        raise _stranger(brp, buyer, seller)
    contract = series.text("marketAgreement.type", "CapacityContractType")
    right = series.text("marketAgreement.mRID", "CapacityAgreementIdentification")
    line = _Line("cross_border", code(into if exports else out_of))
    return _Flow(line, 1 if exports else -1, (buyer if exports else seller, contract, right))


def _unit(series: Node, others: list[str], context: Context) -> str | None:
    """Some systems name the unit in place of a party, and tell it by the W in its EIC or by the aggregation."""
    if not (named := series.text(*_RESOURCES)) and len(set(others)) == 1:
        is_resource = is_eic(others[0]) and others[0][2] == "W"
        if is_resource or series.text("objectAggregation", "ObjectAggregation") != _BY_PARTY:
            named = others[0]
    return context.code("unit", code(named)) if named else None


def _stranger(brp: str, buyer: str, seller: str) -> Unreadable:
    return Unreadable(
        f"the out party is {quoted(seller)} and the in party {quoted(buyer)}: "
        f"a BRP schedules only its own energy, so {brp} must be the party on its own side, and only there",
        "wrong_party",
    )

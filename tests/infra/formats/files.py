"""Small files of each format, and what the readers make of them."""

import io
import json
from datetime import datetime, timedelta

import openpyxl
import pytest

from infra.formats.context import Context, Options
from infra.formats.problems import FileRefused
from infra.formats.reading import read_file
from schemas.codec import encode
from streams.files.vetting import Vetting, directory_of

START = "2026-05-04T10:00Z"
MFRR = "<type>A37</type><process.processType>A47</process.processType>"
RO, RS = "10YRO-TEL------P", "10YCS-SERBIATSOV"


def opened(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def submission(content, register=None, **options):
    context = Context(Options(**options), register and directory_of(register), Vetting(register, current=True))
    return read_file(opened(content), context)


def read(content, **options):
    with submission(content, **options) as found:
        return [json.loads(encode(item.message)) for item in found]


def one(content, **options):
    [message] = read(content, **options)
    return message


def refused(content, **options):
    with pytest.raises(FileRefused) as caught:
        read(content, **options)
    return caught.value


def why(content, **options):
    return str(refused(content, **options))


def workbook(merge=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def span(start, minutes):
    return start, f"{datetime.fromisoformat(start) + timedelta(minutes=minutes):%Y-%m-%dT%H:%MZ}"


def period(points, start=START, minutes=15, steps=None):
    """`points` is the content of each in turn, or by position."""
    points = points if isinstance(points, dict) else dict(enumerate(points, 1))
    first, end = span(start, minutes * (steps or len(points)))
    body = "".join(f"\n<Point><position>{n}</position>{content}</Point>" for n, content in points.items())
    interval = f"<timeInterval><start>{first}</start><end>{end}</end></timeInterval>"
    return f"<Period>{interval}<resolution>PT{minutes}M</resolution>{body}</Period>"


def quantities(values, **options):
    values = values if isinstance(values, dict) else dict(enumerate(values, 1))
    return period({n: f"<quantity>{value}</quantity>" for n, value in values.items()}, **options)


def elements(fields):
    return "".join(f"<{name}>{value}</{name}>" for name, value in fields.items() if value is not None)


def document(root, *series, id="doc", revision=1, sender="ALFA", header=""):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="urn:iec62325.351:tc57wg16:451"><mRID>{id}</mRID>'
        f"<revisionNumber>{revision}</revisionNumber>{header}"
        f'<sender_MarketParticipant.mRID codingScheme="A01">{sender}</sender_MarketParticipant.mRID>'
        f"<createdDateTime>2026-05-04T07:00:00Z</createdDateTime>\n" + "\n".join(series) + f"</{root}>"
    )


def bid(name, price, mw, fields=(), point="", **when):
    usual = {
        "mRID": name,
        "businessType": "B74",
        "quantity_Measure_Unit.name": "MAW",
        "currency_Unit.name": "RON",
        "divisible": "A01",
        "registeredResource.mRID": "U1",
        "flowDirection.direction": "A01",
    }
    content = f"<quantity.quantity>{mw}</quantity.quantity>{point}<energy_Price.amount>{price}</energy_Price.amount>"
    return f"<Bid_TimeSeries>{elements(usual | dict(fields))}{period([content], **when)}</Bid_TimeSeries>"


def link(**conditions):
    """A bid's fields for its conditional links, by the id of the bid that each names."""
    each = (f"<mRID>{name}</mRID><status><value>{code}</value></status>" for name, code in conditions.items())
    return {"Linked_BidTimeSeries": "</Linked_BidTimeSeries><Linked_BidTimeSeries>".join(each)}


def capacity_bid(name, tender, pairs, fields=(), point="", **when):
    """`pairs` gives each step's (price, MW)."""
    usual = {
        "mRID": name,
        "auction.mRID": tender,
        "quantity_Measure_Unit.name": "MAW",
        "price_Measure_Unit.name": "MAW",
        "flowDirection.direction": "A01",
    }
    points = [
        f"<quantity.quantity>{mw}</quantity.quantity>{point}<price.amount>{at}</price.amount>" for at, mw in pairs
    ]
    return f"<Bid_TimeSeries>{elements(usual | dict(fields))}{period(points, **when)}</Bid_TimeSeries>"


def bids(*series, **header):
    return document("ReserveBid_MarketDocument", *series, **header)


def series(name, business, periods, fields=(), buyer=None, seller=None):
    usual = {
        "mRID": name,
        "businessType": business,
        "in_MarketParticipant.mRID": buyer,
        "out_MarketParticipant.mRID": seller,
        "measurement_Unit.name": "MAW",
    }
    return f"<TimeSeries>{elements(usual | dict(fields))}{periods}</TimeSeries>"


def schedule(*content, **header):
    return document("Schedule_MarketDocument", *content, **header)


def notification(periods, **fields):
    return schedule(series("n", "A01", periods, {"marketEvaluationPoint.mRID": "U1"} | fields))


def capacity(hours, start="2026-05-04T22:00Z", fields=(), steps=24):
    """`hours` gives each hour's (price, MW)."""
    usual = {"mRID": "b", "in_Domain.mRID": RS, "out_Domain.mRID": RO, "quantity_Measure_Unit.name": "MAW"}
    points = {n: f"<quantity>{mw}</quantity><price.amount>{price}</price.amount>" for n, (price, mw) in hours.items()}
    body = elements(usual | {"currency_Unit.name": "EUR"} | dict(fields)) + period(points, start, 60, steps)
    return document("Bid_MarketDocument", f"<Bid_TimeSeries>{body}</Bid_TimeSeries>")


def rates(*days):
    cubes = "".join(
        f'<Cube date="{day}"><Rate currency="HUF" multiplier="100">1.3</Rate><Rate currency="EUR">{rate}</Rate></Cube>'
        for day, rate in days
    )
    return f'<DataSet xmlns="http://www.bnr.ro/xsd"><Body><OrigCurrency>RON</OrigCurrency>{cubes}</Body></DataSet>'


def opcom(prices, day="10/02/2025", resolution="PT15M"):
    return (
        f'"Mcp and Traded Volume for delivery day: {day}"\n\n'
        '"","Average Price [Euro/MWh]","Quantity [MWh]","Resolution"\n"Base (1-24)","120.35","48138.2","PT15M"\n\n'
        '"Trading Zone","Interval","Market Clearing Price (MCP) [Euro/MWh]","Traded Volume [MW]","Resolution"\n'
    ) + "".join(f'"Romania","{n}","{price}","1699.5","{resolution}"\n' for n, price in enumerate(prices, 1))

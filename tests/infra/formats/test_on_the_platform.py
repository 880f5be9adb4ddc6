"""Files through the command, the gateway and the dashboard, on real servers and in a real browser."""

import asyncio
import json
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import openpyxl
import pytest
from lxml import etree
from playwright.sync_api import expect

from infra.kafka.whole import send_whole
from tests.infra.formats import files
from tests.infra.formats.files import MFRR, bid, bids, capacity_bid, link
from tests.support.browser import Dashboard, panel, rows
from tests.support.platform import eventually
from tests.support.scenario import Scenario

EIC = "10XRO-TEL------2"
OFFERS = "participant,unit,direction,start,price,mw\n"


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    """Its clock stands at 08:20, after the interval of 08:00 has ended with a price."""
    morning = Scenario("2026-05-04T07:00:00Z").participant("ALFA", eic=EIC).participant("BETA")
    morning.unit("U1", "ALFA").unit("U2", "BETA")
    morning.send("rules", from_="2026-05-05", balancing_terms="2024")
    call_for = {"product": "mfrr", "direction": "up", "mw": [50], "closes": "2026-05-04T12:00:00Z"}
    morning.send("reserve_tender", id="t", start="2026-05-05T10:00:00Z", **call_for)
    morning.offer("U1", "up", (250, 10), participant="ALFA", start="2026-05-04T08:00:00Z")
    with Dashboard(tmp_path_factory.mktemp("files"), "replay") as running:
        running.play(morning.tick("08:20").lines)
        yield running


def call(platform, path, body=None, party="ALFA"):
    headers = {} if party == "public" else {"Authorization": f"Bearer {platform.token(party)}"}
    request = urllib.request.Request(platform.settings.http + path, body and body.encode(), headers)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return response.status, response.read()
    except urllib.error.HTTPError as error:
        return error.code, error.read()


def reasons(acknowledgement):
    return [code.text for code in etree.fromstring(acknowledgement).findall("{*}Reason/{*}code")]


def acks(platform, interval):
    """Those of that interval, once the answer to a later notification shows that all before it is dealt with."""
    start = f"2026-05-04T{interval}:00Z"
    call(platform, f"/api/files?label={uuid4()}", f"unit,start,mw\nU2,{start},0\n", "BETA")
    found = json.loads(call(platform, f"/api/acks?interval={start}", party=None)[1])["items"]
    assert any(ack["participant"] == "BETA" for ack in found)
    return [ack for ack in found if ack["participant"] != "BETA"]


def test_a_file_sent_twice_changes_nothing_and_the_sender_is_told(platform, tmp_path):
    (path := tmp_path / "offers.csv").write_text(f"{OFFERS}{EIC},U1,up,2026-05-04T11:00Z,300,5\n")
    assert "1 accepted and 0 rejected" in platform.cumpana("send", path).stderr
    path.write_text(path.read_text().replace(",", ";"), "utf-16")
    assert "had been received before" in platform.cumpana("send", path).stderr
    assert [(ack["participant"], ack["status"]) for ack in acks(platform, "11:00")] == [("ALFA", "accepted")]


def test_the_rows_that_the_market_rejects_are_named_and_the_rest_stands(platform, tmp_path):
    (path := tmp_path / "plan.csv").write_text(
        "unit,day,interval,mw\n" + "".join(f"U1,2026-05-04,{n},0\n" for n in (50, 49, 48))
    )
    *rejected, note, summary = platform.cumpana("send", path).stderr.splitlines()
    assert [line.split(": ")[1:4] for line in rejected] == [
        ["rejected (gate_closed)", "row 4", "2026-05-04T08:45:00Z"],
        ["rejected (gate_closed)", "row 3", "2026-05-04T09:00:00Z"],
    ]
    assert "all the others are in force" in note and "PARTLY ACCEPTED; 1 accepted and 2 rejected" in summary


def test_a_file_that_breaks_off_on_its_way_leaves_nothing_and_holds_nothing_back(platform, tmp_path):
    def broken():
        message = {"type": "notification", "unit": "U1", "start": "2026-05-04T12:00:00Z", "mw": [1]}
        yield from [("notifications", json.dumps(message).encode())] * 450
        raise OSError("the disk failed")

    with ThreadPoolExecutor(1) as thread, pytest.raises(OSError, match="the disk failed"):
        thread.submit(asyncio.run, send_whole(platform.settings, broken(), 451, 0, 1777882800000)).result()
    (path := tmp_path / "plan.xml").write_text(files.notification(files.quantities([5], start="2026-05-04T12:15Z")))
    platform.cumpana("send", path, "--acknowledgement", tmp_path / "answer.xml")
    assert reasons((tmp_path / "answer.xml").read_bytes()) == ["A01"]
    assert (len(acks(platform, "12:00")), len(acks(platform, "12:15"))) == (0, 1)


def test_meter_readings_are_stored_and_totalled(platform):
    register = "code,brp\nP1,ALFA\nP2,ALFA\n"
    assert json.loads(call(platform, "/api/files", register, None)[1])["status"] == "accepted"
    readings = "Punct;Data;Interval;Energie [kWh]\nP1;04.05.2026;1;1.250,5\nP2;04.05.2026;1;-250,5\n"
    assert call(platform, "/api/files", readings, None)[0] == 202
    eventually(lambda: platform.outputs("meter-totals").all("meter-totals", brp_mwh="1.000", points=2))


@pytest.mark.parametrize(
    ("document", "status", "codes"),
    [
        (bids(bid("a", 5, 1), id="fine", sender=EIC), 200, ["A01"]),
        (bids(bid("a", 5, 1, start="2026-05-04T09:00Z"), id="late"), 200, ["A02", "A57"]),
        (bids(bid("a", 5, 1, start="2026-05-04T09:00Z"), bid("b", 5, 1), id="half"), 200, ["A03", "A57"]),
        (bids(bid("a", 5, 1, {"registeredResource.mRID": "U2"}), sender="BETA"), 403, ["A02", "A05"]),
        (bids(bid("a", 5, 1, {"registeredResource.mRID": "U2"})), 422, ["A02", "A05"]),
        (bids(bid("a", 900_000, 1)), 422, ["A02", "A65"]),
        (bids(bid("a", 5, 1, start="2026-05-04T10:07Z")), 422, ["A02", "A04"]),
        (bids(bid("a", 5, 1, minutes=5)), 422, ["A02", "A41"]),
        (bids(bid("a", 5, 1, {"currency_Unit.name": "EUR"})), 422, ["A02", "A59"]),
        ("<ReserveBid_MarketDocument>", 422, ["A02", "A94"]),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, list) else "",
)
def test_an_xml_document_is_answered_with_an_acknowledgement(platform, document, status, codes):
    answered, body = call(platform, "/api/files", document)
    assert (answered, reasons(body)) == (status, codes)


def test_documents_of_2024_build_on_those_sent_before(platform, tmp_path):
    def answer(name, *series, party="ALFA"):
        return reasons(call(platform, "/api/files", bids(*series, id=name, header=MFRR), party)[1])

    def in_force():
        found = json.loads(call(platform, f"/api/merit-orders?key={first[:-1]}:00Z/mfrr/up")[1])["items"]
        return [step["bid"] for order in found for step in order["steps"]]

    first, third = "2026-05-05T10:00Z", "2026-05-05T10:30Z"
    assert answer("one", bid("a", 5, 1, start=first), bid("b", 6, 1, start=first)) == ["A01"]
    assert answer("two", bid("a", 5, 1, {"status": "<value>A11</value>"}, start=first)) == ["A01"]
    eventually(lambda: in_force() == ["b"])
    linked = bid("c", 5, 1, link(b="A55"), start=third)
    assert answer("linked", linked) == ["A01"]
    assert answer("astray", bid("c", 5, 1, link(z="A55"), start=third)) == ["A02", "A77"]
    # Another participant gets the same answer whether or not the bid is there.
    assert answer("linked", linked, party="BETA") == ["A02", "A77", "A05"]
    assert answer("large", bid("d", 5, 300, start=third)) == ["A02", "A65"]
    (path := tmp_path / "linked.xml").write_text(bids(linked, header=MFRR))
    assert '"conditions":[{"bid":"b","back":2,' in platform.cumpana("send", "--check", path).stdout
    assert answer("reserve", capacity_bid("r", "MFRR_CAPACITY_MARKET", [(45, 20)], start=first))[0] == "A01"
    assert answer("unasked", capacity_bid("r", "none", [(45, 20)], start=third))[:2] == ["A02", "A74"]


def test_a_participant_sends_only_its_own_and_a_mixed_file_not_at_all(platform):
    mixed = "unit,start,mw\nU1,2026-05-04T13:00Z,1\nU2,2026-05-04T13:00Z,1\n"
    status, body = call(platform, "/api/files", mixed)
    assert (status, [problem["where"] for problem in json.loads(body)["problems"]]) == (403, ["row 3"])
    assert b"U2" not in call(platform, "/api/files", mixed.replace("U2", "u2"))[1]
    assert call(platform, "/api/files", "code,name,roles\nALFA,Alfa,bsp\n")[0] == 403
    assert call(platform, "/api/files", mixed, "public")[0] == 401
    assert json.loads(call(platform, "/api/files?check=true", mixed, None)[1])["status"] == "valid"
    assert acks(platform, "13:00") == []


def test_the_gateway_and_the_command_export_the_same_prices(platform, tmp_path):
    status, document = call(platform, "/api/documents/A85?day=2026-05-04", party="public")
    assert (status, document.count(b">250.000<")) == (200, 2)
    (path := tmp_path / "a85.xml").write_bytes(document)
    assert "1 agree" in platform.cumpana("compare", path).stderr
    assert call(platform, "/api/documents/A85?day=2026-06-04", party="public")[0] == 404
    platform.cumpana("export", "imbalance-prices", "--day", "2026-05-04", "-o", tmp_path / "prices.xlsx")
    header, *values = openpyxl.load_workbook(tmp_path / "prices.xlsx").worksheets[0].values
    assert 250 in [row[header.index("price [lei/MWh]")] for row in values]


def drop(tab, name, text):
    script = "([name, text]) => { const t = new DataTransfer(); t.items.add(new File([text], name)); return t; }"
    tab.locator(".drop").dispatch_event("drop", {"dataTransfer": tab.evaluate_handle(script, [name, text])})


def test_a_dropped_file_is_checked_mended_with_the_locale_and_sent(platform):
    with platform.tab("/?page=files", participant="ALFA") as tab:
        area = panel(tab, "Send a file")
        expect(area.get_by_label("Each row lasts")).to_have_value("")
        drop(tab, "<b>bad</b>.csv", f"{OFFERS}ALFA,U1,<img src=x>,2026-05-04T14:00Z,x,1\n")
        expect(area.get_by_role("status")).to_contain_text("<b>bad</b>.csv✕ Refused")
        expect(rows(area)).to_contain_text(["row 2, column direction'<img src=x>'", "row 2, column price"])
        drop(tab, "offers.csv", f"{OFFERS.replace(',', ';')}ALFA;U1;up;2026-05-04T14:00Z;1,000;5\n")
        expect(rows(area)).to_contain_text(["could be 1 or 1000"])
        area.get_by_label("Numbers and dates").select_option("en-GB")
        expect(area.get_by_role("status")).to_contain_text("Valid, not sent yet")
        assert acks(platform, "14:00") == []
        area.get_by_role("button", name="Send", exact=True).click()
        expect(area.get_by_role("status")).to_contain_text("Accepted")
        expect(area.get_by_label("Numbers and dates")).to_have_value("")
    # A merit order is written after the ack.
    path = "/api/merit-orders?key=2026-05-04T14:00:00Z/rr/up"
    [order] = eventually(lambda: json.loads(call(platform, path)[1])["items"])
    assert order["steps"] == [{"unit": "U1", "price": "1000.00", "mw": "5.000"}]


def test_a_chosen_documents_acknowledgement_a_template_and_an_export_can_be_saved(platform, tmp_path):
    def saved(place, name):
        with tab.expect_download() as download:
            panel(tab, place).get_by_role("button", name=name).click()
        return download.value.path().read_bytes()

    (path := tmp_path / "bids.xml").write_text(bids(bid("a", 5, 0)))
    with platform.tab("/?page=files", participant="ALFA") as tab:
        tab.get_by_label("Choose a file").set_input_files(path)
        assert reasons(saved("Send a file", "Save the acknowledgement")) == ["A02", "A59"]
        assert files.read(saved("Templates", "Excel"))[0]["type"] == "offer"
        assert b">250.000<" in saved("Exports", "XML")
    with platform.tab("/?page=files") as tab:
        expect(panel(tab, "Send a file")).to_contain_text("Sign in")

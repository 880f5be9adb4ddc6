"""Reserve money on the provider's note, and FCR energy on the BRP's."""

import csv
import io
import json
from decimal import Decimal

import pytest

from tests.handlers.settlement.formulas import Recalculated
from tests.handlers.settlement.test_note_files import written
from tests.support.reserves import Reserves, provided
from tests.support.settlement import last_ack, pick, rows


def short_provider():
    """X is contracted for 30 MW at 312.53 lei, offers 20, and sells no energy."""
    month = Reserves().providers("X").tender(30).bid("X", (40, 20), (45.01, 10))
    return month.offer("uX", "up", (500, 20)).at("10:20").read(muX=25)


def fcr_provider():
    """X's unit gives 0.5 MWh more than was notified and sold to Y."""
    month = Reserves().providers("X").brp("Y").trade("X", "Y", 100).contract("X", 10, "fcr")
    return month.offer("uX", "up", (500, 20)).at("10:20").read(muX=25.5, mY=-25)


def test_pay_is_receivable_and_the_fine_is_a_penalty_and_the_money_closes():
    outputs = short_provider().settle().run()
    note = outputs.one("statements", kind="bsp")
    assert pick(note, "receivable", "penalty", "net", "energy") == ("208.35", "104.18", "104.17", [])
    assert [tuple(each.values()) for each in note["reserves"]] == [("mfrr", "up", "7.500", "5.000", "208.35", "104.18")]
    lines = [pick(line, "reserve_price", "paid", "fine") for line in rows(outputs, "reserves", "X")]
    assert lines == [("40.00", "133.33", "66.67"), ("45.01", "75.02", "37.51")]
    assert pick(outputs.one("reserve-awards"), "amount", "paid", "fine") == ("312.53", "208.35", "104.18")
    totals = outputs.one("regularisation-notes")["totals"]
    assert pick(totals["remainders"], "reserves", "penalties") == ("-208.35", "104.18")
    assert totals["balancing_cost"] == "0.00"
    assert sum(map(Decimal, [*totals["remainders"].values(), *(s["net"] for s in outputs.all("statements"))])) == 0
    assert "reserves" not in outputs.one("statements", kind="brp")


def test_provider_is_fined_for_an_interval_in_which_nothing_else_happened():
    outputs = Reserves().participant("X").unit("A").contract("X", 10).at("10:20").settle().run()
    assert pick(outputs.one("statements", kind="bsp"), "receivable", "penalty", "net") == ("0.00", "100.00", "-100.00")
    assert not outputs.all("final-prices")


def test_run_leaves_out_the_reserves_of_intervals_that_have_not_ended():
    outputs = Reserves().participant("X").unit("A").contract("X", 10).settle("10:14").run()
    assert "reserves" not in outputs.one("statements", kind="bsp")


def test_tender_across_the_months_end_is_settled_in_both_months():
    start = "2026-05-31T20:45:00Z"
    month = Reserves("2026-05-31T08:00:00Z").participant("X").unit("A")
    month.tender(10, 20, start=start, closes="2026-05-31T09:00:00Z").bid("X", (40, 20), start=start, intervals=2)
    month.offer("A", "up", (500, 20), start=start, intervals=2).settle("22:00")
    outputs = month.send("settlement_run", id="june", month="2026-06", basis="measured").run()
    assert {s["month"]: s["net"] for s in outputs.all("statements", kind="bsp")} == {
        "2026-05": "100.00",
        "2026-06": "200.00",
    }


def test_fine_counts_against_the_guarantee():
    outputs = Reserves().participant("X", guarantee=50).unit("A").contract("X", 10).tick("10:20").run()
    assert pick(outputs.one("exposures"), "exposure", "exceeded") == ("100.00", True)


def test_fine_follows_the_dated_factor():
    outputs = short_provider().send("rules", from_="2026-05-04", reserve_fine_factor=0).settle().run()
    assert pick(outputs.one("statements", kind="bsp"), "receivable", "penalty") == ("208.35", "0.00")


def test_fcr_that_did_not_respond_is_fined_and_a_rerun_invoices_the_difference():
    month = fcr_provider().settle("2026-06-01T06:00:00Z").at("07:00").fcr("uX", responded=False)
    outputs = month.settle().run()
    assert provided(outputs) == {"fcr": 0}
    differences = outputs.one("statements", kind="bsp")["differences"]
    assert pick(differences, "receivable", "penalty", "net") == ("-100.00", "100.00", "-200.00")
    invoices = [each for each in outputs.one("settlement-sheets", party="X")["invoices"] if each["kind"] == "bsp"]
    assert [pick(each, "run", "item", "payer", "amount") for each in invoices] == [
        (1, "receivable", "tso", "100.00"),
        (2, "receivable", "participant", "100.00"),
        (2, "penalty", "participant", "100.00"),
    ]
    assert len({run["outcome"]["inputs_digest"] for run in outputs.all("settlement-runs")}) == 2


def test_fcr_energy_is_no_imbalance_and_the_latest_statement_of_it_stands():
    month = fcr_provider().send("exchange", interval="2026-05-04T10:00:00Z", frequency_mwh=0.5)
    assert month.run().one("indicative-imbalances", participant="X")["imbalance_mwh"] == "0.500"
    outputs = month.fcr("uX", 9).fcr("uX", 0.7, 0.2).settle().run()
    assert outputs.one("indicative-imbalances", participant="X")["imbalance_mwh"] == "0.000"
    assert pick(rows(outputs, "imbalances", "X")[0], "committed_mwh", "imbalance_mwh") == ("0.500", "0.000")
    assert pick(rows(outputs, "fcr", "X")[0], "unit", "up_mwh", "down_mwh") == ("uX", "0.700", "0.200")
    assert outputs.one("final-prices")["balance_gap_mwh"] == "0.000"


@pytest.mark.parametrize(
    ("unit", "fields", "reason"),
    [
        ("uX", {"start": "2026-05-04T10:15:00Z"}, "too_early"),
        ("uX", {"up": -1}, "invalid"),
        ("uX", {"up": 0.0001}, "invalid"),
        ("uX", {"down_mwh": [0, 0]}, "invalid"),
        ("B", {}, "not_qualified"),
        ("C", {}, "unknown_unit"),
    ],
)
def test_bad_fcr_energy_is_rejected_and_no_run_counts_it(unit, fields, reason):
    outputs = fcr_provider().unit("B").fcr(unit, **{"up": 1} | fields).settle().run()
    assert last_ack(outputs, "fcr_energy")["reason"] == reason
    assert rows(outputs, "fcr", "X") == []


async def test_files_of_the_note_recompute_and_add_up_with_reserves_and_fcr():
    month = Reserves().providers("X").brp("Y").trade("X", "Y", 100).contract("X", 10.5, "fcr", 33.33)
    month.tender(30, id="=t").bid("X", (40, 20), (45.01, 10), tender="=t").offer("uX", "up", (500, 20))
    outputs = month.at("09:55").activate("d", "up", 20).at("10:20").read(muX=29, mY=-30).fcr("uX", 0.2).settle().run()
    for kind, table, sheet in (("bsp", "reserves", "Reserves"), ("brp", "fcr", "FCR")):
        net = Decimal(outputs.one("statements", kind=kind, party="X")["net"])
        book = Recalculated(await written(outputs, kind, "X", "xlsx"))
        assert [(place, got, stored) for place, got, stored in book.formulas() if got != stored] == []
        assert book.front("Net") == net
        ledger = csv.DictReader(io.StringIO((await written(outputs, kind, "X", "csv")).decode()))
        assert sum(Decimal(row["amount_lei"]) for row in ledger) == net
        lines = json.loads(await written(outputs, kind, "X", "json"))[table]
        assert len(lines) == book.book[sheet].max_row - 1 == {"reserves": 3, "fcr": 1}[table]
    assert json.loads(await written(outputs, "brp", "Y", "json")).keys().isdisjoint({"reserves", "fcr"})

"""Runs, reruns and what they lacked; positions of special BRPs; redistribution."""

from decimal import Decimal

from handlers.settlement.runs.redistribution import redistribute
from schemas.settlement_results import Imbalances
from tests.support.scenario import INTERVAL
from tests.support.settlement import Month, last_ack, pick, rows, short_consumer


def test_measured_run_ignores_approved_readings_and_the_approved_run_states_its_differences():
    month = short_consumer().read(approved=True, mY=-33).settle().settle(basis="approved")
    outputs = month.run()
    first, second = (outputs.one("settlement-notes", party="Y", run=run) for run in (1, 2))
    assert pick(first, "payable", "status", "differences") == ("5000.00", "superseded", None)
    # 8 MWh now bear the same 5000 lei.
    assert [rows(outputs, "imbalances", "Y", run)[0]["imbalance_mwh"] for run in (1, 2)] == ["-10.000", "-8.000"]
    assert pick(second, "basis", "payable") == ("approved", "5000.00")
    assert [note["prices"][0]["deficit_price"] for note in outputs.all("regularisation-notes")] == ["500.00", "625.00"]
    outcome = outputs.one("settlement-runs", run=2)["outcome"]
    assert pick(outcome, "changed_prices", "changed_notes") == (1, 0)
    assert outcome["missing_counts"]["approved_reading"] == 1


def test_rerun_takes_a_late_reading_that_the_first_run_left_out():
    outputs = short_consumer().settle().read(mA=33).settle().run()
    assert outputs.one("settlement-notes", kind="bsp", run=1)["receivable"] == "5000.00"
    assert outputs.one("statements", kind="bsp")["differences"] == {
        "receivable": "-1000.00",
        "payable": "0.00",
        "redistribution": "0.00",
        "penalty": "100.00",
        "net": "-1100.00",
    }


def test_run_counts_missing_readings_as_zero_and_lists_exactly_those():
    month = Month("2026-06-01T00:00:00Z").brp("Y").read("2026-04-30T21:00:00Z", mY=[-1] * 100, stray=5)
    outputs = month.read("2026-05-01T22:30:00Z", mY=[-1] * 2873).settle().run()
    outcome = outputs.one("settlement-runs")["outcome"]
    assert [
        pick(gap, "lack", "subject", "start", "end") for gap in outcome["missing"] if "term" not in gap["lack"]
    ] == [
        ("reading", "mY", "2026-05-01T22:00:00Z", "2026-05-01T22:30:00Z"),
        ("reading", "mY", "2026-05-31T20:45:00Z", "2026-05-31T21:00:00Z"),
        ("unknown_point", "stray", "2026-04-30T21:00:00Z", "2026-04-30T21:15:00Z"),
    ]
    assert outcome["missing_is_whole"]
    assert outputs.one("statements")["missing_readings"] == outcome["missing_counts"]["reading"] == 3
    assert len(rows(outputs, "missing", "Y")) == 2


def test_missing_reading_is_listed_on_each_note_that_it_bears_on_and_once_for_the_run():
    month = Month().participant("X", ["bsp"]).participant("Y", ["brp"]).participant("HV", ["brp"])
    month.unit("A", brp="Y").point("mA", "Y", unit="A", network="HV").notify("A", 100).offer("A", "up", (500, 40))
    outputs = month.at("09:55").activate("d", "up", 40).settle("10:20").run()
    assert [pick(gap, "subject", "start") for gap in rows(outputs, "missing", "X")] == [("mA", INTERVAL)]
    assert rows(outputs, "missing", "HV") == rows(outputs, "missing", "Y") != []
    outcome = outputs.one("settlement-runs")["outcome"]
    assert [pick(gap, "start", "end") for gap in outcome["missing"] if gap["lack"] == "reading"] == [
        ("2026-04-30T21:00:00Z", "2026-05-04T10:15:00Z")
    ]
    assert outcome["missing_counts"]["reading"] == outputs.one("statements", party="Y")["missing_readings"] == 341


def test_reading_of_an_unknown_point_is_settled_once_the_point_is_registered():
    outputs = short_consumer().read(extra=-2).settle().point("extra", "Y").settle().run()
    assert [rows(outputs, "imbalances", "Y", run)[0]["measured_mwh"] for run in (1, 2)] == ["-35.000", "-37.000"]


def test_run_before_the_months_end_is_provisional_and_invoices_nothing():
    outputs = short_consumer().settle("2026-05-04T12:07:00Z").run()
    assert outputs.one("settlement-notes", party="Y")["status"] == "provisional"
    gap = outputs.one("settlement-runs")["outcome"]["missing"][0]
    assert pick(gap, "lack", "start") == ("interval_not_ended", "2026-05-04T12:00:00Z")
    assert not outputs.all("settlement-sheets")


def test_month_that_has_not_begun_cannot_be_settled():
    assert last_ack(Month("2026-04-01T00:00:00Z").settle("08:00").run(), "settlement_run")["reason"] == "too_early"


def test_month_with_a_clock_change_settles_each_of_its_intervals():
    month = Month("2026-11-01T08:00:00Z").brp("Y").read("2026-09-30T21:00:00Z", mY=[-1] * 2980)
    outputs = month.send("settlement_run", id="r", month="2026-10", basis="measured").run()
    assert len(outputs.all("final-prices")) == 2980
    assert outputs.one("statements")["missing_readings"] == 0


def test_point_that_changes_brp_mid_month_counts_for_each_in_its_time():
    month = Month("2026-05-15T08:00:00Z").brp("Y", "Z").point("mY", "Z", from_="2026-05-16")
    outputs = month.at("2026-05-17T00:00:00Z").read("2026-05-15T20:45:00Z", mY=[-1, -2]).settle().run()
    assert [rows(outputs, "imbalances", brp)[0]["measured_mwh"] for brp in "YZ"] == ["-1.000", "-2.000"]


def test_committed_energy_goes_to_the_units_brp_and_the_money_to_its_provider():
    month = Month().participant("X", ["bsp"]).brp("Y").plant("A", 100, brp="Y").offer("A", "up", (500, 40))
    outputs = month.at("09:55").activate("d", "up", 40).at("10:20").read(mA=35).settle().run()
    assert rows(outputs, "imbalances", "Y")[0]["committed_mwh"] == "10.000"
    assert [pick(s, "kind", "party") for s in outputs.all("statements")] == [("brp", "Y"), ("bsp", "X")]


def test_network_losses_are_what_entered_the_network_less_what_left_it():
    month = Month().participant("HV", ["brp"]).participant("LV", ["brp"]).participant("Y", ["brp"])
    month.point("plant", "Y", network="HV").point("town", "Y", network="LV")
    month.point("station", "LV", from_network="HV").point("tie", "HV", from_zone="HU")
    outputs = month.at("10:20").read(plant=100, town=-80, station=83, tie=-15).settle().run()
    measured = {brp: rows(outputs, "imbalances", brp)[0]["measured_mwh"] for brp in ("HV", "LV", "Y")}
    assert measured == {"HV": "-2.000", "LV": "-3.000", "Y": "20.000"}
    assert outputs.one("final-prices")["consumption_mwh"] == "85.000"


def trial_run(price_eur):
    month = Month("2026-05-03T08:00:00Z").brp("T", roles=["trial"]).participant("D", ["brp", "dayahead"])
    month.participant("E", ["brp", "dayahead"])
    for participant, side in (("D", "buy"), ("E", "sell")):
        pairs = [{"price": price_eur, "mw": 20}]
        fields = {"participant": participant, "side": side, "currency": "EUR", "start": INTERVAL, "pairs": pairs}
        month.send("dayahead_order", id=side, **fields)
    return month.at("2026-05-04T11:00:00Z").read(mT=[3, -1]).settle().run()


def test_trial_energy_is_bought_at_the_day_ahead_price_up_to_400_lei_and_is_a_balancing_cost():
    for price_eur, amount in ((60, "900.00"), (100, "1200.00"), (-10, "-150.00")):
        outputs = trial_run(price_eur)
        producing, consuming = rows(outputs, "imbalances", "T")
        assert pick(producing, "trial_mwh", "imbalance_mwh", "trial_amount") == ("3.000", "0.000", amount)
        assert pick(consuming, "trial_mwh", "imbalance_mwh") == ("0.000", "-1.000")
        assert outputs.one("final-prices", interval=INTERVAL)["balancing_cost"] == amount
        assert outputs.one("statements", party="T")["payable" if price_eur < 0 else "receivable"] == amount.strip("-")
    assert [rows(outputs, "imbalances", brp)[0]["trades_mwh"] for brp in "DE"] == ["-5.000", "5.000"]


def test_energy_balance_that_does_not_close_is_published_and_raises_an_alarm():
    closed = short_consumer().settle().run()
    assert closed.one("final-prices")["balance_gap_mwh"] == "0.000"
    assert not closed.all("alarms", kind="energy_balance")
    open_ = short_consumer().read(mY=-38).settle().run()
    assert open_.one("final-prices")["balance_gap_mwh"] == "-3.000"
    assert open_.one("regularisation-notes")["unclosed_intervals"] == 1
    assert open_.one("alarms", kind="energy_balance")["status"] == "active"


def shares(extra_cost, **brps):
    imbalances = {code: Imbalances(*map(Decimal, mwh)) for code, mwh in brps.items()}
    return {code: str(amount) for code, (amount, _) in redistribute(Decimal(extra_cost), imbalances).items()}


def test_extra_cost_falls_on_those_who_aggravated_and_extra_revenue_goes_to_those_who_helped():
    brps = {"A": (1, 0, 6, 0), "B": (0, 2, 0, 3)}
    assert shares(100, **brps) == {"A": "-25.00", "B": "-75.00"}
    assert shares(-100, **brps) == {"A": "75.00", "B": "25.00"}


def test_odd_bani_go_by_largest_remainder_then_code():
    assert shares("0.05", C=(1, 0, 0, 0), B=(1, 0, 0, 0), A=(1, 0, 0, 0)) == {"A": "-0.02", "B": "-0.02", "C": "-0.01"}


def test_revenue_is_still_handed_back_when_nobody_helped():
    assert shares(-8, A=(1, 0, 0, 0), B=(0, 0, 0, 3)) == {"A": "2.00", "B": "6.00"}


def test_transfer_agent_pays_its_imbalance_but_takes_no_part_in_the_redistribution():
    month = short_consumer().brp("S", roles=["transfer_agent"]).read(mS=-10)
    outputs = month.settle().run()
    assert pick(outputs.one("statements", party="S"), "payable", "redistribution") == ("5000.00", "0.00")
    assert outputs.one("statements", party="Y")["redistribution"] == "5000.00"


def test_absurd_but_admissible_figures_halt_nothing():
    month = Month().participant("X").plant("A", 100).brp("Y", guarantee=1).at("09:55")
    huge = 999_999_999_999
    month.send("exchange", interval=INTERVAL, cost=huge, unintended_mwh=-huge)
    month.send("redispatch", id="r", interval=INTERVAL, unit="A", direction="up", mw=huge, compensation=huge)
    outputs = (
        month.at("10:20")
        .read(mA=huge, mY=f"-{huge}.000000000000000001")
        .on("2026-05-31")
        .settle("22:00")
        .tick("2026-06-12T00:00:00Z")
        .run()
    )
    assert outputs.one("settlement-runs")["outcome"]["intervals"] == 1

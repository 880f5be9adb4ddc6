import pytest

from tests.handlers.balancing.fleet import steps, verdict
from tests.handlers.balancing.terms_2024.market import Market, paid, took, up
from tests.support.scenario import INTERVAL

LAST, FIRST = "2026-05-04T20:45:00Z", "2026-05-04T21:00:00Z"  # either side of Romanian midnight


@pytest.mark.parametrize(
    ("terms", "message", "fields"),
    [
        ("2024", "counter_activation", {}),
        ("2024", "revocation", {"activation": "a"}),
        ("2024", "congestion_cancellation", {"activation": "a", "unit": "A"}),
        ("2024", "activation", {"product": "rr", "direction": "up", "mw": 1}),
        ("2020", "activation", {"product": "mfrr", "direction": "up", "mw": 1, "overshoot": True}),
        ("2020", "demand", {"product": "rr", "direction": "up", "mw": 1}),
        ("2020", "bid_filter", {"unit": "A", "direction": "up"}),
    ],
)
def test_a_message_of_the_other_terms_is_rejected_as_such(terms, message, fields):
    day = Market(terms_from="2026-05-04" if terms == "2024" else None).at("09:55").order(message, "m", **fields)
    ack = day.run().one("acks", id="m")
    assert (ack["reason"], terms in ack["detail"]) == ("other_terms", True)


def test_one_journal_runs_both_across_midnight():
    day = Market(terms_from="2026-05-05").offer("A", "up", (100, 10), id="old", start=LAST, intervals=2)
    day.bid("B", "mfrr", up("b", 700, 10), id="new", start=LAST, intervals=2).demand("d", 10, interval=FIRST)
    outputs = day.at("20:45").activate("a", "up", 10, interval=LAST).tick("21:30").run()
    answers = [verdict(outputs, id, interval=interval) for id in ("old", "new") for interval in (LAST, FIRST)]
    assert answers == ["accepted", "other_terms", "other_terms", "accepted"]
    assert (paid(outputs, interval=LAST), paid(outputs, interval=FIRST)) == (("2.500", "100.00"), ("2.500", "700.00"))
    assert "bid" not in outputs.one("transactions", interval=LAST)


def test_a_direct_activation_runs_on_into_an_interval_of_2020_and_to_its_new_owner():
    day = Market().send("rules", from_="2026-05-05", balancing_terms="2020").participant("Y")
    day.provider("A", "Y", from_="2026-05-05").bid("A", "mfrr", up("a", 300, 10, direct=True), start=LAST)
    outputs = day.at("20:45").activate("d", "up", 10, interval=LAST).tick("21:30").run()
    assert paid(outputs, interval=LAST, participant="X") == ("1.250", "300.00")
    assert paid(outputs, interval=FIRST, participant="Y") == ("2.500", "300.00")
    assert outputs.one("imbalance-prices", interval=FIRST)["price"] == "300.000"


def test_what_runs_on_takes_up_room_under_the_terms_of_2020():
    day = Market().send("rules", from_="2026-05-05", balancing_terms="2020").notify("A", 150, start=FIRST)
    day.offer("A", "up", (100, 30), start=FIRST).bid("A", "mfrr", up("a", 300, 30, direct=True), start=LAST)
    day.at("20:45").activate("d", "up", 30, interval=LAST).activate("a", "up", 30, interval=FIRST)
    day.order("redispatch", "r", FIRST, unit="A", direction="up", mw=5, compensation=1)
    assert day.run().one("dispatch-orders", interval=FIRST)["setpoints"] == [{"start": FIRST, "mw": "200.000"}]


def test_a_cycle_across_the_change_counts_from_midnight_and_its_ack_says_so():
    day = Market(terms_from="2026-05-05").bid("A", "afrr", up("a", 100, 10), start=FIRST)
    outputs = day.at("20:59").cycle("20:59:00", 10, 420).tick("21:15").run()
    assert "later seconds count" in outputs.one("acks", reason="other_terms")["detail"]
    assert paid(outputs) == ("1.000", "100.00")


def test_offers_fall_at_once_when_their_interval_is_put_under_other_terms_and_notifications_stand():
    day = Market(terms_from=None).notify("A", 50).offer("A", "up", (100, 10), id="old")
    outputs = day.send("rules", from_="2026-05-04", balancing_terms="2024").tick("08:01").run()
    assert (verdict(outputs, "old"), steps(outputs, "mfrr", "up")) == ("other_terms", [])
    outputs = day.bid("A", "mfrr", up("a", 200, 10)).demand("d", 10).ended()
    assert outputs.one("dispatch-orders")["setpoints"] == [{"start": INTERVAL, "mw": "60.000"}]


def test_bids_and_demands_fall_likewise():
    day = Market().bid("A", "mfrr", up("a", 200, 10), id="set").demand("d", 10)
    outputs = day.send("rules", from_="2026-05-04", balancing_terms="2020").ended()
    assert [verdict(outputs, id) for id in ("set", "d")] == ["other_terms"] * 2
    assert (outputs.one("demands")["status"], outputs.all("transactions")) == ("withdrawn", [])


def test_an_interval_past_its_first_gate_keeps_its_terms_and_their_deadlines():
    day = Market().bid("A", "mfrr", up("a", 200, 10)).at("09:15")
    outputs = day.send("rules", from_="2026-05-04", balancing_terms="2020").demand("d", 10).tick("09:52").run()
    assert took(outputs, "d") == {"a": 10}


def test_the_next_interval_does_not_wait_for_one_that_kept_the_terms_of_2020():
    day = Market(terms_from=None).offer("A", "up", (100, 10)).at("09:15")
    day.send("rules", from_="2026-05-04", balancing_terms="2024")
    day.bid("B", "mfrr", up("b", 1, 10), start="2026-05-04T10:15:00Z").demand("d", 10, interval="2026-05-04T10:15:00Z")
    outputs = day.at("10:00").activate("a", "up", 10).tick("10:07").run()
    assert (paid(outputs, dispatch_id="a"), took(outputs, "d")) == (("2.500", "100.00"), {"b": 10})


def test_a_backdated_rule_does_not_change_how_a_past_interval_is_paid():
    day = Market(terms_from=None).send("metering_point", code="M", brp="X", unit="A").offer("A", "up", (500, 40))
    day.at("10:00").activate("a", "up", 40).at("11:00").send("rules", from_="2026-05-01", balancing_terms="2024")
    day.send("meter_reading", point="M", start=INTERVAL, mwh=[4])
    outputs = day.send("settlement_run", id="run", month="2026-05", basis="measured").tick("12:00").run()
    assert outputs.one("statements", kind="bsp")["receivable"] == "2000.00"


def test_a_confirmation_names_the_set_of_each_transaction():
    day = Market().bid("A", "mfrr", up("a", 1, 10, direct=True), id="manual").bid("A", "afrr", up("a", 1, 9), id="auto")
    outputs = day.at("10:00").cycle("10:00:00", 9, 60).activate("d", "up", 10).tick("2026-05-05T12:00:00Z").run()
    lines = [(t["product"], t["offer"]) for t in outputs.one("confirmations")["transactions"]]
    assert sorted(lines) == [("afrr", "auto"), ("mfrr_direct", "manual"), ("mfrr_direct", "manual")]

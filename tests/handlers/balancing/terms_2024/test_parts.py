"""A set of bids that comes in parts."""

from tests.support.scenario import INTERVAL, Scenario


def market():
    return Scenario().send("rules", from_="2026-05-04", balancing_terms="2024").participant("X").unit("A")


def send(scenario, *codes, mw=10, group=None, **fields):
    bids = [{"code": code, "direction": "up", "price": ord(code), "mw": mw, "multipart": group} for code in codes]
    usual = {"id": f"set-{len(scenario.lines)}", "participant": "X", "unit": "A", "product": "mfrr", "start": INTERVAL}
    return scenario.send("energy_bids", bids=bids, **usual | fields)


def outcome(scenario):
    outputs = scenario.run()
    steps = outputs.one("merit-orders", interval=INTERVAL, product="mfrr", direction="up")["steps"]
    return {step["bid"]: step["mw"][:-4] for step in steps}, outputs.all("acks")[-1]


def test_a_part_replaces_its_own_bids_and_those_that_it_names():
    scenario = send(send(send(market(), "a"), "b", "c", part="one"), "d", "e", part="two")
    send(scenario, "f", "d", mw=5, part="one")
    assert outcome(scenario)[0] == {"a": "10", "d": "5", "e": "10", "f": "5"}
    assert outcome(send(scenario, part="two", withdrawn=["a", "z"]))[0] == {"d": "5", "f": "5"}
    assert outcome(send(scenario, "g"))[0] == {"g": "10"}


def test_a_bid_that_a_part_leaves_alone_keeps_its_place_in_a_tie_and_its_registration():
    scenario = send(market().unit("B"), "a", part="one", id="first")
    send(send(scenario, "a", unit="B"), "b", part="two")
    scenario.at("09:45").send("demand", id="d", interval=INTERVAL, product="mfrr", direction="up", mw=10)
    outputs = scenario.tick("09:55").run()
    taken = outputs.one("transactions")
    assert (taken["unit"], taken["offer_registration"]) == ("A", outputs.one("acks", id="first")["registration"])


def test_the_parts_together_stay_within_the_qualified_power():
    bids, ack = outcome(send(send(market(), "a", mw=150, part="one"), "b", mw=51, part="two"))
    assert (bids, ack["reason"]) == ({"a": "150"}, "exceeds_capacity")


def test_a_withdrawn_bid_takes_its_group_with_it_before_the_gate_and_after():
    for time in ("09:30", "09:40"):
        scenario = send(send(market(), "a", "b", group="m", part="one"), "c", part="two")
        bids, ack = outcome(send(scenario.at(time), part="three", withdrawn=["a"]))
        assert (bids, ack["status"]) == ({"c": "10"}, "accepted") and "their group: b" in ack["detail"]


def test_after_the_gate_a_part_only_shrinks():
    scenario = send(market(), "a", "b", part="one").at("09:40")
    assert outcome(send(scenario, "a", mw=4, part="two"))[0] == {"a": "4", "b": "10"}
    assert outcome(send(scenario, "c", part="three"))[1]["reason"] == "gate_closed"

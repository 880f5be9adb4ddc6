"""Every fact is read for the delivery interval. Changes are entered on Monday 4 May 2026."""

import pytest

from tests.handlers.balancing.fleet import Fleet, bands, taken, verdict
from tests.support.scenario import INTERVAL
from tests.support.settlement import Month, last_ack, pick, rows


def read_by(month, *days):
    """For each day, the BRPs whose total has a reading of the point `site`."""
    for day in days:
        month.read(f"{day}T10:00:00Z", site=-1)
    outputs = month.run()
    totals = [outputs.all("meter-totals", interval=f"{day}T10:00:00Z") for day in days]
    return ["".join(sorted(t["participant"] for t in own if t["brp_mwh"] == "-1.000")) for own in totals]


def site():
    return Month("2026-04-28T08:00:00Z").brp("A", "B", "C").point("site", "A")


def test_versions_count_in_the_order_of_their_days_whichever_was_registered_first():
    month = site().point("site", "C", from_="2026-05-03").point("site", "B", from_="2026-05-02")
    assert read_by(month.at(INTERVAL), "2026-05-01", "2026-05-02", "2026-05-03") == ["A", "B", "C"]


def test_of_two_versions_for_one_day_the_later_registered_stands():
    month = site().point("site", "C", from_="2026-05-02").point("site", "B", from_="2026-05-02")
    assert read_by(month.at(INTERVAL), "2026-05-01", "2026-05-02") == ["A", "B"]


def test_an_undated_version_does_not_call_off_one_announced_for_a_later_day():
    month = site().point("site", "C", from_="2026-05-03").point("site", "B")
    assert read_by(month.at(INTERVAL), "2026-05-02", "2026-05-03") == ["B", "C"]


def test_an_ended_point_is_neither_counted_nor_awaited():
    month = site().point("site", "A", from_="2026-05-02", ended=True)
    assert read_by(month.at(INTERVAL), "2026-05-01", "2026-05-02") == ["A", ""]
    missing = [row for row in rows(month.settle().run(), "missing", "A") if row["subject"] == "site"]
    assert max(row["end"] for row in missing) == "2026-05-01T21:00:00Z"


@pytest.mark.parametrize("times", [1, 2])
def test_a_supplier_switch_keeps_the_network_however_often_it_is_sent(times):
    month = Month("2026-05-03T08:00:00Z").brp("A", "B", "NET").point("site", "A", network="NET")
    for _ in range(times):
        month.point("site", "B", from_="2026-05-04")
    outputs = month.at("2026-05-04T11:00:00Z").read(site=-4).run()
    totals = {t["participant"]: t["brp_mwh"] for t in outputs.all("meter-totals", interval=INTERVAL)}
    assert totals == {"B": "-4.000", "NET": "4.000"}


def test_limits_and_qualification_dated_for_next_month_change_nothing_today():
    day = Fleet().add("A", [(400, 50)]).unit("A", max_mw=110, products=[], from_="2026-06-01")
    assert taken(day.at("09:55").activate("d1", "up", 50).ended(), "d1") == {"A": 50}


def test_a_backdated_sale_moves_the_transactions_of_intervals_that_have_ended():
    day = Fleet().participant("Z").add("A", [(400, 50)]).at("09:55").activate("d1", "up", 40)
    outputs = day.at("10:20").unit("A", "Z", from_="2026-05-04").ended()
    assert [t["participant"] for topic, _, t in outputs.lines if topic == "transactions"] == ["X", "Z"]


def test_a_unit_sold_while_its_interval_runs_earns_that_interval_for_the_seller():
    day = Fleet().participant("Z").regulating("R", [(400, 20)], [(100, 20)]).reserve(afrr_band_mw=20)
    outputs = day.at("10:05").unit("R", "Z").at("10:06").signal("10:06:00", 360, R=10).ended()
    assert pick(outputs.one("transactions"), "participant", "mwh") == ("X", "1.000")


def test_an_interval_past_its_gate_hears_at_once_that_a_unit_has_lost_its_qualification():
    day = Fleet().regulating("R", [(400, 20)], [(100, 20)]).regulating("S", [(500, 20)], [(100, 20)])
    day.reserve(afrr_band_mw=20).at("09:30").unit("R", products=["rr"])
    assert bands(day.tick("09:32").run()) == {"S": 20}


def test_an_offer_is_its_units_owners_for_that_interval():
    day = Fleet().participant("Z").add("A").unit("A", "Z", from_="2026-05-05")
    for participant in "XZ":
        day.offer("A", "up", (400, 5), id=f"{participant}-today", participant=participant)
        day.offer("A", "up", (400, 5), id=f"{participant}-next", participant=participant, start="2026-05-05T10:00:00Z")
    outputs = day.run()
    assert [verdict(outputs, id) for id in ("X-today", "Z-today", "X-next", "Z-next")] == [
        "accepted",
        "not_owner",
        "not_owner",
        "accepted",
    ]


@pytest.mark.parametrize(
    ("roles", "change"),
    [
        (["brp"], {"type": "role_admission", "role": "brp", "from_": "2026-06-01"}),
        (["trial"], {"type": "trial_period", "category": "A", "from_": "2026-06-01"}),
    ],
)
def test_a_role_that_is_opened_for_next_month_does_not_close_what_has_been_delivered(roles, change):
    month = Month().brp("Y", roles=roles).schedule("Y", id="before", production_mw=[4]).at("11:00").read(mY=1)
    usual = rows(month.settle().run(), "imbalances", "Y")
    fields = dict(change)
    month.send(fields.pop("type"), participant="Y", **fields)
    outputs = month.settle().run()
    assert last_ack(outputs, change["type"])["status"] == "accepted"
    at_ten = [
        [row for row in own if row["interval"] == INTERVAL] for own in (usual, rows(outputs, "imbalances", "Y", 2))
    ]
    assert at_ten[0] == at_ten[1] != []

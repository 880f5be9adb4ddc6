"""Order 127/2021, Art. 36-99 and 136-138; Order 61/2020, Art. 30-33. Changes are entered on Monday 4 May 2026."""

import pytest

from tests.support.settlement import Month, last_ack, pick, rows


def may_schedule(month, brp, *days):
    for day in days:
        month.schedule(brp, f"{day}T12:00:00Z", id=f"{day}-{len(month.lines)}", production_mw=[1])
    return [ack["status"] == "accepted" for ack in month.run().all("acks", message="schedule")[-len(days) :]]


def change(month, kind, participant="Y", role="brp", **fields):
    return month.send(kind, participant=participant, role=role, **fields)


def test_participant_acts_only_from_its_admission():
    month = change(Month().brp("Y"), "role_admission", from_="2026-05-10")
    assert may_schedule(month, "Y", "2026-05-09", "2026-05-10") == [False, True]


def test_role_registered_from_a_later_day_counts_from_that_day():
    month = Month().participant("Y", ["bsp"]).participant("Y", ["bsp", "brp"], from_="2026-05-10")
    assert may_schedule(month, "Y", "2026-05-09", "2026-05-10") == [False, True]


def test_brp_withdraws_after_nine_working_days_and_a_provider_after_a_month():
    month = change(Month().participant("Y"), "role_withdrawal")
    assert may_schedule(month, "Y", "2026-05-15", "2026-05-16") == [True, False]
    ack = last_ack(change(month, "role_withdrawal", role="bsp", from_="2026-06-03").run(), "role_withdrawal")
    assert ack["reason"] == "notice_too_short"
    assert "2026-06-04" in ack["detail"]


@pytest.mark.parametrize(
    ("cause", "today"), [("guarantee", True), ("breach", True), ("bankruptcy", False), ("licence", False)]
)
def test_revocation_acts_on_the_next_day_or_at_once(cause, today):
    month = change(Month().brp("Y"), "role_revocation", cause=cause)
    assert may_schedule(month, "Y", "2026-05-04", "2026-05-05") == [today, False]


def test_admission_lifts_an_announced_revocation():
    month = change(change(Month().brp("Y"), "role_revocation", cause="guarantee", from_="2026-05-20"), "role_admission")
    assert may_schedule(month, "Y", "2026-05-21") == [True]


def test_revoked_brp_may_not_offer_its_trades_count_as_zero_and_it_still_pays_for_its_meters():
    month = Month().participant("X").plant("A", 100).brp("Y").trade("X", "Y", 100)
    change(month, "role_revocation", "X", cause="licence").offer("A", "up", (500, 40)).tick("08:02")
    outputs = month.run()
    assert last_ack(outputs, "offer")["reason"] == "not_authorised"
    assert "X is no BRP" in outputs.one("schedules", participant="Y")["warnings"][0]["detail"]
    outputs = month.at("10:20").read(mA=25).settle().run()
    assert pick(rows(outputs, "imbalances", "X")[0], "trades_mwh", "imbalance_mwh") == ("0.000", "25.000")


def sized(y=100, z=200):
    month = Month().brp("Y", "Z").send("national_energy", year=2025, production_mwh=2000, consumption_mwh=1000)
    for code, mwh in (("Y", y), ("Z", z)):
        month.send("brp_size", participant=code, production_mwh=0, consumption_mwh=mwh)
    return month


def transfer(month, participant="Y", to="Z", **fields):
    return month.send("responsibility_transfer", participant=participant, to=to, **fields)


def refusal(month):
    return last_ack(month.run(), "responsibility_transfer")["reason"]


def test_transfer_nets_the_members_imbalances_from_the_next_day():
    month = transfer(sized()).at("22:00").read("2026-05-04T20:45:00Z", mY=[-3, -3], mZ=[2, 2])
    outputs = month.settle().run()
    assert [line["imbalance_mwh"] for line in rows(outputs, "imbalances", "Y")] == ["-3.000"]
    assert [line["imbalance_mwh"] for line in rows(outputs, "imbalances", "Z")] == ["2.000", "-1.000"]
    assert [pick(c, "change", "other") for c in outputs.one("brp-register", code="Z")["changes"]] == [("joined", "Y")]


def test_transfer_may_reach_thirty_percent_and_not_pass_it():
    assert refusal(transfer(sized())) is None
    assert refusal(transfer(sized(z="200.001"))) == "size_limit"


def test_transfer_needs_the_sizes_the_guarantee_and_a_receiver_in_its_own_name():
    assert refusal(transfer(Month().brp("Y", "Z"))) == "size_unknown"
    assert refusal(transfer(sized().brp("W"), "W")) == "size_unknown"
    assert refusal(transfer(sized(), required_guarantee=1)) == "guarantee_too_small"
    assert refusal(transfer(transfer(sized()), "Z", "Y")) == "invalid"
    assert refusal(transfer(sized(), from_="2026-05-04")) == "notice_too_short"


def test_brp_that_outgrows_the_limit_raises_an_alarm():
    month = transfer(sized()).at("2026-06-01T08:00:00Z")
    month.send("brp_size", participant="Y", production_mwh=601, consumption_mwh=0)
    assert month.run().one("alarms", kind="brp_too_large")["subject"] == "Z"


def exclude(month, **fields):
    return month.send("member_exclusion", participant="Y", brp="Z", **fields)


def test_excluded_member_stays_ten_working_days_and_is_then_revoked_unless_it_lodges_a_guarantee():
    month = exclude(transfer(sized()))
    assert may_schedule(month, "Y", "2026-05-17", "2026-05-18") == [True, False]
    assert may_schedule(month.participant("Y", ["brp"], guarantee=1000), "Y", "2026-05-18") == [True]
    outputs = month.at("2026-05-19T00:00:00Z").read("2026-05-17T20:45:00Z", mY=[-1, -2]).settle().run()
    assert [rows(outputs, "imbalances", brp)[0]["measured_mwh"] for brp in "ZY"] == ["-1.000", "-2.000"]


def test_exclusion_needs_a_member_and_its_notice():
    assert last_ack(exclude(sized()).run(), "member_exclusion")["reason"] == "invalid"
    early = exclude(transfer(sized()), from_="2026-05-15")
    assert last_ack(early.run(), "member_exclusion")["reason"] == "notice_too_short"


def test_member_of_a_revoked_brp_answers_for_itself_again():
    month = change(transfer(sized()), "role_revocation", "Z", cause="breach", from_="2026-05-10")
    outputs = month.at("2026-05-11T00:00:00Z").read("2026-05-10T10:00:00Z", mY=-3).run()
    assert outputs.one("indicative-imbalances")["participant"] == "Y"


def test_trial_ends_with_its_categorys_longest_period():
    month = Month().brp("T", roles=["trial"]).send("trial_period", participant="T", category="A", from_="2025-11-10")
    assert may_schedule(month, "T", "2026-05-09", "2026-05-10") == [True, False]
    month.send("trial_period", participant="T", category="A", from_="2025-11-10", until="2026-05-10")
    assert last_ack(month.run(), "trial_period")["reason"] == "invalid"


def test_public_register_lists_brps_only_and_no_guarantee():
    [record] = Month().participant("P", ["bsp"]).brp("Y", guarantee=5).run().all("brp-register")
    assert record["code"] == "Y"
    assert "guarantee" not in record

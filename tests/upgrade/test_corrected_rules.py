"""A database in which release 0.1.0 moved wrong money, opened by the rules that correct it. The tests run in order."""

import json
import os
from decimal import Decimal
from importlib.metadata import version

import pytest

from tests.support.platform import CORE_ROLES, Platform, cumpana
from tests.support.settlement import Month, pick, rows
from tests.upgrade.recipe import KEPT
from tests.upgrade.wrong_money import ENDED_EARLY, REPLACED, SOLD, STILL_OPEN, TRADED, TRIPPED

DUMP = KEPT / "wrong-money" / "0.1.0.dump"
REPLACEMENT = f"{REPLACED}/replace/FAST/up/1"


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    folder = tmp_path_factory.mktemp("upgraded")
    cumpana("restore", DUMP, "--data", folder)
    with Platform(folder, roles=CORE_ROLES) as running:
        running.catch_up()
        running.as_upgraded = running.outputs()
        yield running


def later(platform):
    [(clock,)] = platform.sql("SELECT clock + interval '1 minute' FROM sequencer")
    return Month(clock.isoformat())


def play(platform, month):
    before = len(platform.outputs().lines)
    platform.play(month.send("tick").lines)
    outputs = platform.outputs()
    assert len(outputs.lines) > before
    return outputs


def printed(platform, *arguments, check=True):
    *lines, last = map(json.loads, platform.cumpana(*arguments, check=check).stdout.splitlines())
    return lines, last


def settle(platform):
    run = json.loads(platform.cumpana("settle", "2026-05").stdout)["run"]["run"]
    platform.catch_up()
    return run, platform.outputs()


def line_of(outputs, run, party, transaction):
    return next(row for row in rows(outputs, "transactions", party, run) if row["transaction"] == transaction)


def test_the_upgrade_changes_nothing_and_each_lane_records_who_wrote_it(platform):
    assert len(platform.as_upgraded.lines) == json.loads(DUMP.with_suffix(".json").read_text())["outputs"]
    releases = platform.sql("SELECT DISTINCT number, split_part(release, '+', 1) FROM tenures ORDER BY 1")
    assert [tuple(row) for row in releases] == [(0, "0.1.0"), (1, version("cumpana"))]


def test_verify_lists_what_the_new_rules_explain_and_exits_with_0(platform):
    found, verdict = printed(platform, "verify")
    assert (verdict["differences"], verdict["explained"]) == (0, len(found))
    assert {each["written_by"] for each in found} == {"0.1.0"}
    told = {f"{each['where']}: {each['what']}" for each in found}
    assert f"transactions {REPLACEMENT}: price was published as 600.00, and recomputes as 300.00" in told
    assert f"transactions {TRIPPED}/down/A/down/1: was published, and does not follow from the present rules" in told


def test_the_new_release_can_be_tried_on_a_database_that_is_not_yet_migrated(platform):
    dsn = platform.new_database("untouched")
    env = os.environ | {"CUMPANA_POSTGRES": dsn, "CUMPANA_KAFKA": platform.settings.kafka}
    cumpana("restore", DUMP, env=env)
    for command in ("verify", "restate"):
        assert cumpana(command, env=env).stdout == platform.cumpana(command).stdout
    refused = cumpana("restate", "--day", "2026-05-31", "--reason", "too soon", env=env, check=False)
    assert "an earlier release still runs this database" in refused.stderr


@pytest.mark.parametrize("resealed", [False, True])
def test_verify_tells_damage_to_an_earlier_releases_value(platform, resealed):
    """One that was altered before the upgrade has a good seal, and the journal's own copy gives it away."""
    where = "(lane, n) = (SELECT lane, n FROM results WHERE topic = 'transactions' AND key = $1)"
    [(value,)] = platform.sql(f"SELECT value FROM outputs WHERE {where}", REPLACEMENT)

    def store(data):
        platform.sql(f"UPDATE outputs SET value = $2 WHERE {where}", REPLACEMENT, data)
        if resealed:
            platform.sql(f"UPDATE results SET seal = seal($2) WHERE {where}", REPLACEMENT, data)

    store(value.replace(b'"600.00"', b'"610.00"'))
    try:
        done = platform.cumpana("verify", "--from", REPLACED, "--to", SOLD, check=False)
    finally:
        store(value)
    damage = [each["where"] for each in map(json.loads, done.stdout.splitlines()[:-1]) if "written_by" not in each]
    assert (done.returncode, set(damage)) == (1, {f"transactions {REPLACEMENT}"})


def test_late_input_and_a_rerun_go_on_from_what_was_published(platform):
    late = later(platform).send("exchange", interval=REPLACED, tso_mwh=1).send("exchange", interval=TRIPPED, tso_mwh=1)
    play(platform, late.read(TRADED, mY=-86))
    run, outputs = settle(platform)
    for topic in ("transactions", "marginal-prices", "dispatch-orders", "schedules", "confirmations"):
        assert outputs.latest[topic] == platform.as_upgraded.latest[topic]
    assert line_of(outputs, run, "X", REPLACEMENT)["price"] == "600.00"
    assert line_of(outputs, run, "X", f"{TRIPPED}/down/A/down/1")["amount"] == "2000.00"
    assert line_of(outputs, run, "BUYER", f"{SOLD}/afrr/P/up")["amount"] == "700.00"
    traded = {
        party: next(r for r in rows(outputs, "imbalances", party, run) if r["interval"] == TRADED) for party in "YZ"
    }
    assert (traded["Y"]["trades_mwh"], traded["Z"]["cross_border_mwh"]) == ("0.000", "-10.000")


def test_invoices_stand_and_can_be_paid_though_their_run_would_now_be_a_draft(platform):
    before = platform.as_upgraded.one("settlement-sheets", party="Y")["invoices"]
    assert {invoice["run"] for invoice in before} == {2}
    now = play(
        platform,
        later(platform).send(
            "settlement_payment", id="more", month="2026-05", participant="Y", payer="participant", amount=1
        ),
    )
    after = now.one("settlement-sheets", party="Y")["invoices"]
    assert [pick(invoice, "id", "amount", "due") for invoice in after[: len(before)]] == [
        pick(invoice, "id", "amount", "due") for invoice in before
    ]
    assert sum(Decimal(paid["amount"]) for invoice in after for paid in invoice["payments"]) == 1001
    assert pick(now.one("capacity-invoices", participant="T2"), "vat_eur", "reverse_charge_number") in [
        pick(each, "vat_eur", "reverse_charge_number") for each in platform.as_upgraded.all("capacity-invoices")
    ]


def test_a_late_revocation_ends_the_order_that_was_given_as_a_new_revision_with_an_alarm(platform):
    order = {"id": "undo", "interval": TRIPPED, "activation": "down", "from_": "2026-05-31T10:09:00Z"}
    outputs = play(platform, later(platform).send("revocation", **order))
    [revoked] = outputs.all("transactions", interval=TRIPPED)
    assert pick(revoked, "unit", "mwh", "price", "revision") == ("A", "6.000", "-200.00", 2)
    order = {"id": "shorten", "interval": REPLACED, "activation": "rr", "from_": "2026-05-31T10:21:00Z"}
    outputs = play(platform, later(platform).send("revocation", **order))
    assert pick(outputs.one("transactions", id=REPLACEMENT), "mwh", "price", "revision") == ("2.000", "600.00", 2)
    [alarm] = [a for a in outputs.all("alarms", kind="earlier_release_revised") if "revocation shorten" in a["detail"]]
    assert REPLACEMENT in alarm["detail"] and "0.1.0" in alarm["detail"]


def test_an_accepted_offer_stays_in_its_book_until_the_gate_says_why_not(platform):
    asked = platform.cumpana("explain", STILL_OPEN)
    assert json.loads(asked.stdout)["phase"] == "open"
    outputs = play(platform, later(platform).notify("B", 90, start=STILL_OPEN))
    steps = outputs.one("merit-orders", interval=STILL_OPEN, product="mfrr", direction="up")["steps"]
    assert [step["unit"] for step in steps] == ["B"]
    outputs = play(platform, later(platform).at(STILL_OPEN))
    assert pick(outputs.one("acks", id="early-bird"), "reason", "revision") == ("not_owner", 2)


def test_a_preview_changes_nothing_and_a_restatement_does_what_it_showed(platform):
    before = platform.outputs()
    shown, summary = printed(platform, "restate", "--day", "2026-05-31")
    assert (summary["restated"], len(platform.outputs().lines)) == (False, len(before.lines))
    changes = {(each["topic"], each["key"]): each["changes"] for each in shown}
    assert changes["transactions", REPLACEMENT] == ["price was published as 600.00, and recomputes as 300.00"]
    assert printed(platform, "restate", "--day", "2026-05-31", "--reason", "Art. 145")[0] == shown
    platform.catch_up()
    outputs = platform.outputs()
    assert all(
        outputs.latest[t][key]["revision"] > before.latest[t].get(key, {"revision": 0})["revision"]
        for t, key in changes
    )
    assert outputs.one("transactions", interval=SOLD)["participant"] == "X"
    assert outputs.one("confirmations", participant="X", unit="FAST")["status"] == "open"
    assert outputs.one("confirmations", participant="BUYER")["transactions"] == []
    # The units followed these orders, so they stand.
    assert outputs.one("transactions", interval=TRIPPED)["unit"] == "A"
    assert outputs.one("transactions", interval=ENDED_EARLY, unit="B")["mwh"] == "7.500"
    assert printed(platform, "restate", "--day", "2026-05-31")[0] == []


def test_the_next_run_invoices_the_difference(platform):
    run, outputs = settle(platform)
    assert line_of(outputs, run, "X", REPLACEMENT)["price"] == "300.00"
    assert outputs.one("statements", party="BUYER", kind="bsp")["differences"]["net"] == "-700.00"
    assert pick(outputs.one("settlement-sheets", party="BUYER")["invoices"][-1], "run", "payer", "amount") == (
        run,
        "participant",
        "700.00",
    )
    traded = next(row for row in rows(outputs, "imbalances", "Y", run) if row["interval"] == TRADED)
    assert (traded["trades_mwh"], outputs.one("statements", party="Z")["net"]) == ("-25.000", "0.00")


def test_the_orders_too_can_be_restated_on_purpose(platform):
    printed(platform, "restate", "--from", TRIPPED, "--to", REPLACED, "--orders", "--reason", "A was out")
    platform.catch_up()
    outputs = platform.outputs()
    assert {t["unit"]: t["status"] for t in outputs.all("transactions", interval=TRIPPED)} == {
        "A": "cancelled",
        "B": "committed",
    }
    explained = json.loads(platform.cumpana("explain", TRIPPED).stdout)["estimate"]
    assert explained == outputs.one("imbalance-prices", interval=TRIPPED)


def test_no_revision_was_used_twice_and_a_new_worker_agrees(platform):
    platform.roles["worker"].kill()
    platform.start_roles("worker")
    outputs = play(platform, later(platform).send("exchange", interval=REPLACED, tso_mwh=2))
    last = {}
    for topic, key, value in outputs.lines:
        assert value["revision"] > last.get((topic, key), 0), (topic, key)
        last[topic, key] = value["revision"]
    assert printed(platform, "verify")[1]["differences"] == 0

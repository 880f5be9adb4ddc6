"""What must hold of any month, on seeded random ones."""

import random
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from tests.support.scenario import INTERVAL
from tests.support.settlement import Month, rows

BRPS, UNITS, LENGTH = "XYZS", "ABC", 4
STARTS = [(datetime.fromisoformat(INTERVAL) + timedelta(minutes=15 * n)).isoformat() for n in range(LENGTH)]
RUN = "2026-05-04T12:00:00Z"
SEEDS = range(25)


def figure(chance, low, high, decimals=3):
    return Decimal(chance.randint(low * 10**decimals, high * 10**decimals)).scaleb(-decimals)


def traded(seed):
    """A few intervals of trades, offers and activations, and the readings that are still to be sent."""
    chance = random.Random(seed)
    month = Month().participant("X").brp("Y", "Z", guarantee=1000).brp("S", roles=["transfer_agent"])
    for unit in UNITS:
        month.plant(unit, 100, brp=chance.choice("XY")).notify(unit, *[100] * LENGTH)
        for direction in ("up", "down"):
            prices = sorted({figure(chance, -300, 900, 2) for _ in range(3)})
            month.offer(unit, direction, *[(price, 15) for price in prices], intervals=LENGTH)
    for brp in BRPS:
        others = [other for other in BRPS if other != brp]
        month.schedule(brp, trades={other: [figure(chance, -90, 90) for _ in STARTS] for other in others})
    month.at("09:58")
    for n, start in enumerate(STARTS):
        for direction in chance.sample(["up", "down"], chance.randint(0, 2)):
            month.activate(f"{n}{direction}", direction, figure(chance, 1, 99), "rr", interval=start)
        month.send(
            "exchange", interval=start, unintended_mwh=figure(chance, -20, 20), cost=figure(chance, -500, 500, 2)
        )
    ranges = {f"m{unit}": (15, 35) for unit in UNITS} | {f"m{brp}": (-40, 5) for brp in "YZS"}
    readings = [(point, start, figure(chance, *span)) for point, span in ranges.items() for start in STARTS]
    return month, chance.sample(readings, len(readings) - chance.randint(0, 2))


def settled(month, readings):
    month.at("11:30")
    for point, start, mwh in readings:
        month.read(start, **{point: mwh})
    return month.settle(RUN)


def total(values, name):
    return sum(Decimal(value[name]) for value in values)


def final_values(outputs, *left_out):
    topics = outputs.latest.keys() - {"acks", "alarms"}
    unwanted = {"revision", *left_out}
    return {
        (topic, key): {name: field for name, field in value.items() if name not in unwanted}
        for topic in topics
        for key, value in outputs.latest[topic].items()
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_after_redistribution_the_tso_is_neutral_to_the_ban_and_every_total_is_the_sum_of_its_lines(seed):
    outputs = settled(*traded(seed)).run()
    brps = outputs.all("statements", kind="brp")
    assert total(outputs.all("final-prices"), "balancing_cost") + total(brps, "net") == 0
    assert total(brps, "payable") > 0
    for note in brps:
        assert total(rows(outputs, "imbalances", note["party"]), "amount") == total([note], "receivable") - total(
            [note], "payable"
        )
    assert sum(total(rows(outputs, "imbalances", brp), "trades_mwh") for brp in BRPS) == 0
    provider, transactions = outputs.one("statements", kind="bsp"), rows(outputs, "transactions", "X")
    assert total(transactions, "amount") - total(rows(outputs, "deliveries", "X"), "penalty") == Decimal(
        provider["net"]
    )
    assert all(0 <= Decimal(line["delivered_mwh"]) <= Decimal(line["committed_mwh"]) for line in transactions)


@pytest.mark.parametrize("seed", SEEDS)
def test_order_repetition_and_batching_of_readings_change_nothing(seed):
    month, readings = traded(seed)
    expected = final_values(settled(month, readings).run())
    chance, (month, _) = random.Random(seed), traded(seed)
    # Some come before their interval's balancing is summed up, and some are wrong at first.
    for point, start, mwh in chance.sample(readings, 8):
        month.read(start, **{point: mwh + chance.randint(0, 1)}).send("tick")
    month.at("11:20")
    for point, start, mwh in chance.choices(readings, k=10):
        month.read(start, **{point: mwh}).send("tick")
    assert final_values(settled(month, chance.sample(readings, len(readings))).run()) == expected


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_same_run_twice_is_identical(seed):
    outputs = settled(*traded(seed)).settle(RUN.replace("12:00", "12:01")).run()
    for table, parties in (("imbalances", BRPS), ("transactions", "X"), ("deliveries", "X"), ("missing", BRPS)):
        assert all(rows(outputs, table, party, 1) == rows(outputs, table, party, 2) for party in parties)
    first, second = (outputs.one("settlement-runs", run=run)["outcome"] for run in (1, 2))
    assert (first["inputs_digest"], first["totals"]) == (second["inputs_digest"], second["totals"])
    assert (second["changed_prices"], second["changed_notes"]) == (0, 0)


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_indicative_imbalances_equal_the_settled_ones(seed):
    outputs = settled(*traded(seed)).run()
    for value in outputs.all("indicative-imbalances"):
        lines = {line["interval"]: line for line in rows(outputs, "imbalances", value["participant"])}
        assert lines[value["interval"]]["imbalance_mwh"] == value["imbalance_mwh"]
    assert len(outputs.all("indicative-imbalances")) > 10

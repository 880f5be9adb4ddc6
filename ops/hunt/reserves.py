"""Tenders for reserve with their bids, the energy of FCR, and the invariant of what is awarded and paid."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from ops.hunt.cast import PROVIDERS, UNITS
from ops.hunt.ledger import Ledger, group_of
from ops.hunt.play import Step
from ops.hunt.story import Json, Story
from ops.hunt.terms_2024.bids import GATE, Shelf
from schemas.calendar import DAY, HOUR, INTERVAL, MINUTE, parse_stamp, stamp
from schemas.codes import DIRECTIONS, PRODUCTS
from schemas.quantities import ZERO, round2

_RESERVES = [("fcr", "both"), *((product, direction) for product in PRODUCTS for direction in DIRECTIONS)]


def tender(story: Story) -> None:
    """For two intervals each, so that some cross a midnight. Two may ask for the same reserve."""
    dice = story.dice
    for product, direction in dice.choices(_RESERVES, k=dice.randint(2, 6)):
        start, name = dice.choice([story.midnight - INTERVAL, story.noon, story.end - INTERVAL]), story.new_id("tender")
        called = story.opening + HOUR
        closes = dice.choice([called + 5 * HOUR, start - 51 * MINUTE])
        need = [dice.choice([0, 5, 12, 12, 30]) for _ in range(2)]
        story.send(called, "reserve_tender", id=name, product=product, direction=direction, start=start, mw=need,
                   closes=closes)  # fmt: skip
        if story.chance(0.1):
            mark = story.between(called + MINUTE, closes + HOUR)
            story.send(mark, "reserve_tender_cancellation", id=story.new_id("cancel"), tender=name)
        for party in dice.choices([*PROVIDERS, *PROVIDERS, "S1"], k=dice.randint(1, 4)):
            mark = dice.choice([*[story.between(called + MINUTE, closes)] * 4, closes, closes + MINUTE])
            pairs = [_pair(story, start) for _ in range(dice.choice([0, 1, 2, 2, 3]))]
            story.send(
                mark, "reserve_bid", by=party, id=story.new_id("held"), participant=party, tender=name, bids=pairs
            )
    for start in dice.choices(story.intervals, k=dice.randint(0, 4)):
        energy: Json = {f"{way}_mwh": [f"{dice.randint(0, 900) / 1000:.3f}"] for way in DIRECTIONS}
        energy |= {"unit": dice.choice(["HYDRO", "DAM"]), "start": start, "responded": story.chance(0.7)}
        mark = story.between(start, start + dice.choice([HOUR, 3 * DAY]))
        story.send(mark, "fcr_energy", id=story.new_id("fcr"), **energy)


def _pair(story: Story, start: datetime) -> Json:
    dice = story.dice
    pair = {"start": stamp(start), "intervals": dice.randint(1, 2), "price": dice.choice(["0", "40", "40", "61.37"])}
    return pair | {"mw": dice.randint(1, 7), "indivisible": story.chance(0.2)}


def reserves_are_paid_as_bid(step: Step, ledger: Ledger) -> Iterator[str]:
    """The cheapest bids win, each at its own price. What was not offered as energy is unpaid, and fined as much."""
    for called in ledger.values("reserve_tender"):
        if ledger.just_passed(parse_stamp(called["closes"])):
            yield from _misawarded(called, step, ledger)
    for _, key, _, award in step.of("reserve-awards"):
        amounts = [round2(Decimal(pair["price"]) * Decimal(pair["mw"]) / 4) for pair in award["pairs"]]
        due = {"mw": sum((Decimal(pair["mw"]) for pair in award["pairs"]), ZERO), "amount": sum(amounts, ZERO)}
        if award["provided_mw"] is not None and due["mw"]:
            provided_mw = min(due["mw"], Decimal(award["provided_mw"]))
            paid = sum((round2(amount * provided_mw / due["mw"]) for amount in amounts), ZERO)
            due |= {"provided_mw": provided_mw, "paid": paid, "fine": due["amount"] - paid}
        if due != {name: Decimal(award[name]) for name in due}:
            yield f"award {key} should have {due}"
    for key, award in step.latest["reserve-awards"].items():
        interval = parse_stamp(award["interval"])
        if ledger.just_passed(interval + INTERVAL):
            least_mw, most_mw = _offered_mw(award, interval, ledger)
            if award["provided_mw"] is None or not least_mw <= Decimal(award["provided_mw"]) <= most_mw:
                yield f"award {key} has {award['provided_mw']} MW provided, and its bids give {least_mw} to {most_mw}"


def _misawarded(called: Json, step: Step, ledger: Ledger) -> Iterator[str]:
    standing: dict[str, Json] = {}
    for bid in ledger.values("reserve_bid", tender=called["id"]):
        standing.pop(bid["participant"], None)
        standing[bid["participant"]] = bid
    if ledger.values("reserve_tender_cancellation", tender=called["id"]):
        standing.clear()
    for n, need_mw in enumerate(called["mw"]):
        interval = parse_stamp(called["start"]) + n * INTERVAL
        pairs = [
            (party, pair)
            for party, bid in standing.items()
            for pair in bid["bids"]
            if n < pair["intervals"] and bid["id"] not in ledger.voided
        ]
        due: Counter[tuple[str, Decimal]] = Counter()
        for party, pair in sorted(pairs, key=lambda each: Decimal(each[1]["price"])):
            if (left_mw := need_mw - due.total()) > 0:
                is_whole = pair["indivisible"] or called["product"] == "fcr"
                due[party, Decimal(pair["price"])] += pair["mw"] if is_whole else min(pair["mw"], left_mw)
        found: Counter[tuple[str, Decimal]] = Counter()
        for award in (each for each in step.latest["reserve-awards"].values() if each["interval"] == stamp(interval)):
            for pair in (each for each in award["pairs"] if each["tender"] == called["id"]):
                found[award["participant"], Decimal(pair["price"])] += int(Decimal(pair["mw"]))
        if found != due:
            yield f"{called['id']} awards {dict(found)} for {stamp(interval)}, and its bids give {dict(due)}"


def _offered_mw(award: Json, interval: datetime, ledger: Ledger) -> tuple[Decimal, Decimal]:
    """At least the plain bids that stood to the end, whatever the TSO did with them. At most all at the gate."""
    awarded_mw, product = Decimal(award["mw"]), award["product"]
    if product == "fcr" or ledger.terms(interval) == "2020":
        return ZERO, awarded_mw
    gate = interval + GATE[product]
    owned = [u for u in UNITS if ledger.version("unit", u, interval, gate)["participant"] == award["participant"]]
    declared = [mark for mark, each in ledger.sent["availability"] if each["start"] == award["interval"]]
    outages = {unit for unit in owned for mark in declared if ledger.limits_mw(unit, award["interval"], mark) is None}
    at_gate, at_end = (
        [
            each
            for each in Shelf(ledger, interval, product, moment).offered(filtered=False)
            if each.unit in owned and each.bid["direction"] == award["direction"]
        ]
        for moment in (gate, interval + INTERVAL)
    )
    sure = (each for each in at_end if not (each.barred or each.doubtful or each.unit in outages))
    least_mw = sum((each.left_mw for each in sure if not (group_of(each.bid) or "conditions" in each.bid)), ZERO)
    return min(awarded_mw, least_mw), min(awarded_mw, sum((each.left_mw for each in at_gate), ZERO))

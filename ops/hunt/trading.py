"""Schedules, their one-sided changes and late corrections, and the auctions behind some of them."""

from datetime import datetime, time
from itertools import combinations

from ops.hunt.cast import TRADERS
from ops.hunt.story import Json, Story
from schemas.calendar import CET, DAY, HOUR, MINUTE, day_span, local

_BIDDERS = ("S1", "S2")


def schedule(story: Story, interval: datetime) -> None:
    dice, parties = story.dice, (*TRADERS, "NEW", "EX")
    trades: dict[str, dict[str, list[int]]] = {party: {} for party in parties}
    for seller, buyer in combinations(parties, 2):
        if story.chance(0.4):
            mw = dice.randint(-60, 60)
            trades[seller][buyer] = [mw]
            if story.chance(0.9):
                trades[buyer][seller] = [-mw if story.chance(0.8) else dice.randint(-60, 60)]
    for party in parties:
        zones = dice.sample(["RS", "RS", "RS", "HU", "MD", "ZZ"], dice.randint(0, 2))
        plan: Json = {
            "brp": party,
            "start": interval,
            "cross_border": {zone: [dice.randint(-50, 50)] for zone in zones},
        }
        story.send(story.opening + 3 * HOUR, "schedule", by=party, batch="schedules", trades=trades[party], **plan)
        if story.chance(0.4):
            changed = {
                other: [dice.choice([0, 7, -7, *mw])] for other, mw in trades[party].items() if story.chance(0.7)
            }
            story.send(story.between(interval - HOUR, interval + MINUTE), "schedule", by=party, trades=changed, **plan)
    if story.chance(0.3):
        flows = {dice.choice(TRADERS): [dice.randint(-30, 30)]}
        mark = story.between(interval - HOUR, interval + DAY)
        story.send(mark, "border_confirmation", zone=dice.choice(["RS", "MD"]), start=interval, flows=flows)
    for _ in range(dice.choice([0, 0, 1, 2])):
        correct(story, interval, story.between(interval + HOUR, story.end + 2 * DAY), *dice.sample(TRADERS, 2))


def correct(
    story: Story, interval: datetime, mark: datetime, seller: str, buyer: str, contest: str | None = None
) -> None:
    mw, ground = story.dice.randint(-80, 80), "upheld_request" if contest else "balancing_transfer"
    for party, other, sale in ((seller, buyer, mw), (buyer, seller, -mw))[: 1 + story.chance(0.8)]:
        fields: Json = {
            "brp": party,
            "start": interval,
            "trades": {other: [sale]},
            "ground": ground,
            "contest": contest,
        }
        story.send(mark, "schedule_correction", by=party, **fields)


def _eve(story: Story, hour: int, minute: int = 0) -> datetime:
    return local(story.day - DAY, time(hour, minute), CET)


def sell_capacity(story: Story) -> None:
    dice, noon = story.dice, story.noon
    hour = (noon - day_span(story.day, CET)[0]) // HOUR + 1
    way: Json = dict(zip(("from_zone", "to_zone"), dice.sample(["RO", "RS"], 2), strict=True))
    story.send(_eve(story, 7), "capacity_ntc", start=noon, mw=[100], **way)
    if story.chance(0.5):
        story.send(_eve(story, 7, 30), "long_term_nomination", holder=dice.choice(_BIDDERS), start=noon, mw=[30], **way)
    for party in _BIDDERS:
        bids = [{"hour": hour, "price": dice.randint(1, 9), "mw": dice.randint(20, 70)}]
        file: Json = {"id": story.new_id("bid"), "participant": party, "day": story.day, "bids": bids}
        story.send(story.between(_eve(story, 9), _eve(story, 9, 44)), "capacity_bid", by=party, **file, **way)
        use: Json = {"counterparty": "X", "start": noon, "mw": [dice.randint(0, 40)], **way}
        if story.chance(0.7):
            name = story.new_id("use")
            story.send(_eve(story, 13), "capacity_nomination", by=party, id=name, participant=party, **use)
            story.send(_eve(story, 14), "neighbour_nomination", romanian_party=party, **use)
    later = story.between(_eve(story, 7, 45), noon)
    if story.chance(0.2):
        story.send(later, "capacity_suspension", participant=dice.choice(_BIDDERS))
    elif story.chance(0.3):
        cut: Json = {"id": "cut", "start": noon, "mw": [dice.choice([0, 40])], "cause": "emergency", "reason": "a trip"}
        story.send(later, "capacity_curtailment", **cut, **way)
    elif story.chance(0.2):
        mark = story.between(_eve(story, 9), _eve(story, 15))
        story.send(mark, "capacity_cancellation", id="cancel", day=story.day, reason="a fault", **way)


def trade_day_ahead(story: Story) -> None:
    dice = story.dice
    if is_quartered := story.era != "2020" and story.chance(0.8):
        story.send(story.opening, "rules", from_=story.day, dayahead_minutes=15)
    if story.chance(0.5):
        story.send(_eve(story, 8), "dayahead_capacity", from_zone="HU", to_zone="RO", start=story.noon, mw=[0])
    for party, side in zip(dice.sample(_BIDDERS, 2), ("sell", "buy"), strict=True):
        for start in (story.noon + DAY, story.noon, story.noon):
            pairs = [{"price": dice.randint(100, 600) + 200 * (side == "buy"), "mw": dice.randint(10, 50)}]
            order: Json = {
                "id": story.new_id("order"),
                "participant": party,
                "side": side,
                "start": start,
                "pairs": pairs,
            }
            if is_quartered:
                order["minutes"] = minutes = dice.choice([None, 15, 30, 60])
                order["start"] += dice.randrange(0, 60, minutes or 15) * MINUTE if story.chance(0.4) else 0 * MINUTE
            story.send(story.between(_eve(story, 10), _eve(story, 11)), "dayahead_order", by=party, **order)

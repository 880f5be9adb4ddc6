"""A generated month: its last day in full, then readings, runs, contests and payments."""

from datetime import datetime

from ops.hunt import balancing, cast, reserves, trading
from ops.hunt.story import Era, Json, Story
from ops.hunt.terms_2024 import messages
from schemas.calendar import DAY, HOUR, INTERVAL, stamp


def generate(seed: int, era: Era = "2020") -> Story:
    story = Story(seed, era)
    cast.register(story)
    if story.chance(0.7):
        trading.sell_capacity(story)
    if story.chance(0.4):
        trading.trade_day_ahead(story)
    prices: Json = {"zone": "RO", "minutes": 60, "currency": "RON", "clearing_price": [story.dice.randint(-50, 600)]}
    story.send(story.opening + 8 * HOUR, "published_prices", start=story.noon, **prices)
    unread = story.chance(0.05)
    for interval in story.intervals:
        notified_mw = _balance(story, interval)
        trading.schedule(story, interval)
        if not unread:
            _read(story, interval, notified_mw)
    for interval in story.further:
        _balance(story, interval)
    if story.era != "2020":
        reserves.tender(story)
    _settle(story)
    return story


def _balance(story: Story, interval: datetime) -> dict[str, int]:
    """Returns the notifications. Where the terms change, the messages of both are sent."""
    notified_mw = balancing.declare(story, interval, 0.05 if story.era == "2024" else 0.9)
    if story.era != "2024" or story.chance(0.1):
        balancing.dispatch(story, interval)
        balancing.regulate(story, interval)
    if story.era != "2020":
        messages.bid(story, interval)
        messages.dispatch(story, interval)
        messages.regulate(story, interval)
    balancing.exchange(story, interval)
    return notified_mw


def _read(story: Story, interval: datetime, notified_mw: dict[str, int]) -> None:
    dice = story.dice
    for point, ties in cast.POINTS.items():
        usual = notified_mw[ties["unit"]] / 4 if "unit" in ties else {"mBORDER": 45, "mNEW": 3}.get(point, -20)
        for mark, batch, approved, share in (
            (story.end + HOUR, "readings", False, 0.95),
            (story.between(story.end + 2 * HOUR, story.end + 4 * DAY), None, False, 0.06),
            (story.end + 2 * DAY, "approved readings", True, 0.3),
        ):
            if story.chance(share):
                mwh = [f"{usual + dice.choice([0, 0, 0.5, -3, 6.125]):.3f}"]
                story.send(mark, "meter_reading", batch=batch, point=point, start=interval, mwh=mwh, approved=approved)


def _settle(story: Story) -> None:
    dice, month = story.dice, story.month
    first, last = story.end + 3 * HOUR, story.end + 5 * DAY
    marks = [first, *sorted(story.between(first, last) for _ in range(dice.randint(1, 2)))]
    if story.chance(0.1):
        marks.insert(0, story.end - INTERVAL)
    for number, mark in enumerate(marks, 1):
        basis, draft = dice.choice(["measured", "approved"]), story.chance(0.2)
        story.send(mark, "settlement_run", id=f"run-{number}", month=month, basis=basis, draft=draft)
        if story.chance(0.4):
            story.send(story.between(mark, last), "settlement_release", id=f"release-{number}", month=month, run=number)
    for party in dice.sample(cast.TRADERS, dice.randint(0, 2)):
        contest, mark = story.new_id("contest"), story.between(first, first + DAY)
        about: Json = {"participant": party, "month": month, "kind": "brp", "element": "a trade", "reason": "mistyped"}
        story.send(mark, "note_contest", by=party, id=contest, **about)
        if story.chance(0.8):
            mark = story.between(mark, last - DAY)
            answer: Json = {"participant": party, "contest": contest, "upheld": story.chance(0.7), "reason": "checked"}
            story.send(mark, "contest_decision", id=story.new_id("decision"), **answer)
        other = dice.choice([code for code in cast.TRADERS if code != party])
        trading.correct(story, dice.choice(story.intervals), mark + HOUR, party, other, contest)
    for party in dice.sample(cast.TRADERS, 2):
        payment: Json = {"participant": party, "payer": dice.choice(["participant", "tso"]), "amount": 500}
        story.send(story.between(first, last), "settlement_payment", id=story.new_id("paid"), month=month, **payment)
    if story.chance(0.3):
        interval = dice.choice(story.intervals)
        transaction = f"{stamp(interval)}/afrr/{dice.choice(['HYDRO', 'DAM'])}/{dice.choice(['up', 'down'])}"
        mended: Json = {"interval": interval, "transaction": transaction, "price": 333, "reason": "no price"}
        story.send(story.between(first, last), "transaction_correction", id="mended", **mended)
    story.send(last + HOUR, "tick")

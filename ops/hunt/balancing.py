"""What providers, the dispatcher and the regulator send about one interval, sensible or not."""

from datetime import datetime, timedelta

from ops.hunt.cast import PROVIDERS, UNITS, unit
from ops.hunt.story import Json, Story
from schemas.calendar import DAY, HOUR, INTERVAL, MINUTE
from schemas.codes import DIRECTIONS


def declare(story: Story, interval: datetime, offering: float = 0.9) -> dict[str, int]:
    """Returns the notifications. `offering` is the share of units and directions that have an offer."""
    dice, at, notified = story.dice, story.opening + HOUR, {}
    for code in UNITS:
        least, most = unit(code)["min_mw"], unit(code)["max_mw"]
        at_rest = least > 0 and story.chance(0.4)
        notified[code] = mw = 0 if at_rest else dice.randint(least + (most - least) // 4, most - (most - least) // 4)
        story.send(at, "notification", batch="notifications", unit=code, start=interval, mw=[mw])
        for direction, room in zip(DIRECTIONS, (most - mw, mw - least), strict=True):
            if room > 3 and story.chance(offering):
                _offer(story, interval, code, direction, room)
    story.send(at, "reserve", id=story.new_id("reserve"), start=interval, afrr_band_mw=dice.choice([0, 20, 40]),
               mfrr_up_mw=dice.choice([0, 40]))  # fmt: skip
    for _ in range(dice.choice([0, 0, 1, 2])):
        least, most = dice.choice([(0, 0), (0, 0), (0, 70), (-30, 25), (70, 500), (-500, 500)])
        mark = story.between(interval - 2 * HOUR, interval + 10 * MINUTE)
        story.send(mark, "availability", unit=dice.choice(UNITS), start=interval, min_mw=[least], max_mw=[most])
    return notified


def _offer(story: Story, interval: datetime, code: str, direction: str, room: int) -> None:
    """Both providers send it, so that it stands whoever owns the unit."""
    dice = story.dice
    # Down prices of the regulating units differ in their bani, since a tie in the band goes by time.
    prices = sorted(dice.sample(range(-100, 900, 100), dice.randint(1, 3)))
    bani = UNITS.index(code) if direction == "down" else 0
    pairs = [{"price": f"{price}.0{bani}", "mw": dice.randint(1, room // len(prices))} for price in prices]
    for provider in PROVIDERS:
        fields = {"participant": provider, "unit": code, "direction": direction, "start": interval, "pairs": pairs}
        mark = story.opening + 2 * HOUR
        story.send(mark, "offer", by=provider, batch="offers", id=story.new_id("offer"), **fields)


def dispatch(story: Story, interval: datetime) -> None:
    dice = story.dice
    activations: list[str] = []
    marks = [story.between(interval - 20 * MINUTE, interval + 13 * MINUTE) for _ in range(dice.randint(2, 9))]
    marks += [story.between(interval + INTERVAL, story.end + 4 * DAY)] * story.chance(0.25)
    for mark in sorted(marks):
        kinds = ["activation"] * 4 + ["redispatch", "counter_activation"]
        kind = dice.choice(
            kinds + ["revocation", "congestion_cancellation", "congestion_cancellation"] * bool(activations)
        )
        recorded = mark >= interval + INTERVAL or story.chance(0.35)
        start = interval + dice.randint(0, 14) * MINUTE if recorded and story.chance(0.9) else None
        order: Json = {"id": story.new_id(kind), "interval": interval, "from_": start}
        direction, mw = dice.choice(["up", "up", "down"]), dice.choice([3, 10, 25, 45, 90])
        if kind == "activation":
            product = "rr" if mark < interval and story.chance(0.5) else "mfrr"
            order |= {"product": product, "direction": direction, "mw": mw} | (
                {"from_": None} if product == "rr" else {}
            )
            activations.append(order["id"])
        elif kind == "redispatch":
            compensation = dice.choice([None, None, 150])
            order |= {"unit": dice.choice(UNITS), "direction": direction, "mw": mw, "compensation": compensation}
        elif kind == "revocation":
            order |= {"activation": dice.choice(activations), "mw": dice.choice([None, 3, 20])}
        elif kind == "congestion_cancellation":
            order |= {"activation": dice.choice(activations)}
            for code in dice.sample(UNITS, 2):
                story.send(mark, kind, **order | {"id": story.new_id(kind), "unit": code})
            continue
        story.send(mark, kind, **order)


def regulate(story: Story, interval: datetime) -> None:
    dice = story.dice
    for second in dice.sample(range(0, 900, 30), dice.randint(0, 4)):
        start = interval + timedelta(seconds=second)
        setpoints = {code: dice.randint(-12, 12) for code in dice.sample(["HYDRO", "DAM"], dice.randint(1, 2))}
        mark = start + (HOUR if story.chance(0.15) else timedelta())
        story.send(mark, "regulator_signal", from_=start, seconds=dice.choice([4, 120, 400]), setpoints=setpoints)


def exchange(story: Story, interval: datetime) -> None:
    dice = story.dice
    for after, final in ((20 * MINUTE, False), (DAY, story.chance(0.5))):
        if story.chance(0.7):
            terms: Json = {"unintended_mwh": dice.randint(-9, 9), "tso_mwh": 0, "cost": dice.randint(-900, 900)}
            story.send(interval + after, "exchange", interval=interval, final=final, **terms)

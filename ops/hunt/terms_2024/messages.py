"""What providers, the dispatcher and the regulator send about one interval under the terms of 2024, sensible or not."""

from datetime import datetime, timedelta

from ops.hunt.cast import PROVIDERS, UNITS, unit
from ops.hunt.story import Json, Story
from schemas.calendar import HOUR, MINUTE
from schemas.codes import DIRECTIONS, OPPOSITE, PRODUCTS

# Few, so that bids tie.
_PRICES = range(-100, 600, 100)
_FAMILIES = {
    "mfrr": (("A55", "A56", "A57", "A58", "A59", "A60"), ("A67", "A68", "A69", "A70", "A71", "A72")),
    "rr": (("A55", "A56"), ("A67", "A68")),
}
# Minutes from the interval's start: the gate, and each moment at which something closes or clears after it.
_EDGES = {"afrr": (-25, 0, 15), "mfrr": (-25, -12, -8, 5), "rr": (-50, -35, -32)}


def _moment(story: Story, interval: datetime, *edges: int) -> datetime:
    """From just before the first of these minutes to just after the last, and often exactly on one."""
    if story.chance(0.2):
        return interval + story.dice.choice(edges) * MINUTE
    return story.between(interval + (edges[0] - 1) * MINUTE, interval + (edges[-1] + 1) * MINUTE)


def bid(story: Story, interval: datetime) -> None:
    dice = story.dice
    for code in UNITS:
        for product in PRODUCTS:
            if story.chance(0.8 if product in unit(code)["products"] else 0.05):
                _bid(story, interval, code, product)
    for _ in range(dice.choice([0, 1, 1])):
        mark = story.between(interval - HOUR, interval + 10 * MINUTE)
        for most in (0, 500)[: 1 + story.chance(0.3)]:
            story.send(mark, "availability", unit=dice.choice(UNITS), start=interval, min_mw=[-most], max_mw=[most])


def _bid(story: Story, interval: datetime, code: str, product: str) -> None:
    """A set; at times the other provider's, should the unit be sold; another at the gate; corrections; and parts."""
    dice, owner, edges = story.dice, unit(code)["participant"], _EDGES[product]
    about: Json = {"unit": code, "product": product, "start": interval}

    def send(mark: datetime, bids: list[Json], by: str = owner, **more: object) -> Json:
        fields: Json = about | {"id": story.new_id("bids"), "participant": by, "bids": bids} | more
        return story.send(mark, "energy_bids", by=by, **fields)

    bids, early = _set(story, product), story.between(story.opening + 2 * HOUR, story.opening + 4 * HOUR)
    first = send(early, bids, intervals=dice.choice([None, None, None, 2]))
    if story.chance(0.2):
        send(early, bids, by=next(provider for provider in PROVIDERS if provider != owner))
    if story.chance(0.1):
        send(_moment(story, interval, edges[0]), bids := _set(story, product))
    for mark in sorted(_moment(story, interval, *edges) for _ in range(dice.choice([0, 0, 0, 1, 2]))):
        send(mark, bids := _corrected(story, bids))
    if story.chance(0.1):
        for mark in (story.between(early, interval - HOUR), _moment(story, interval, edges[0])):
            further = _simple(story, product, dice.choice(["further", "up1"]), "up")
            send(mark, [further], part=dice.choice(["one", "another"]))
    if bids and story.chance(0.1):
        send(_moment(story, interval, *edges), [], withdrawn=[dice.choice(bids)["code"]])
    if story.chance(0.05):
        story.repeat(_moment(story, interval, *edges), first, by=owner)


def _set(story: Story, product: str) -> list[Json]:
    """The same codes come in every interval, so that links and conditions find their bids."""
    dice, bids = story.dice, []
    for direction in DIRECTIONS:
        for n in range(dice.randint(0, 2)):
            bids.append(_simple(story, product, f"{direction}{n}", direction) | _ties(story, product))
        if product == "afrr":
            continue
        if story.chance(0.3):
            shared = _ties(story, product) | {"exclusive": f"{direction}-x"}
            ways = direction, direction, OPPOSITE[direction]
            bids += [_simple(story, product, f"{direction}-x{n}", ways[n]) | shared for n in range(dice.randint(2, 3))]
        if story.chance(0.3):
            shared = _ties(story, product) | {"multipart": f"{direction}-m"}
            for n, price in enumerate(dice.sample(_PRICES, dice.randint(2, 3))):
                bids.append(_simple(story, product, f"{direction}-m{n}", direction) | shared | {"price": price})
    if bids and story.chance(0.04):
        bids[0] |= dice.choice([{"mw": 400}, {"price": 90_000}, {"min_mw": 99}, {"mw": "2.5"}, {"direct": True}])
    return bids


def _simple(story: Story, product: str, code: str, direction: str) -> Json:
    dice = story.dice
    mw = dice.randint(2, 12)
    least = 0 if product == "afrr" else dice.choice([0, 0, 0, dice.randint(1, mw), mw])
    return {"code": code, "direction": direction, "price": dice.choice(_PRICES), "mw": mw, "min_mw": least}


def _ties(story: Story, product: str) -> Json:
    """What binds a bid, or all the members of a group, to other intervals."""
    dice = story.dice
    ties: Json = {}
    if product == "mfrr":
        ties["direct"] = story.chance(0.65)
        if story.chance(0.15):
            ties["link"] = dice.choice(["up0", "down0", "boiler"])
    if product != "afrr" and story.chance(0.3):
        family = dice.choice(_FAMILIES[product])
        ties["conditions"] = [
            {
                "bid": dice.choice(DIRECTIONS) + dice.choice(["0", "0", "1", "-x", "-m", "-m0"]),
                "back": 1 if product == "rr" else dice.choice([1, 1, 2]),
                "condition": dice.choice(family),
            }
            for _ in range(dice.randint(1, 3))
        ]
    return ties


def _corrected(story: Story, bids: list[Json]) -> list[Json]:
    """One bid is cancelled or shrunk, or else changed in a way that the gate forbids."""
    if not bids or story.chance(0.1):
        return []
    old = story.dice.choice(bids)
    less = story.dice.randint(1, 4)
    shrunk = {"mw": less, "min_mw": min(old["min_mw"], less)}
    change = story.dice.choice([None, None, None, shrunk, shrunk, {"mw": 13}, {"price": 650}, {"code": "late"}])
    return [each | change if each is old and change else each for each in bids if each is not old or change]


def dispatch(story: Story, interval: datetime) -> None:
    dice = story.dice

    def send(mark: datetime, kind: str, **fields: object) -> None:
        order: Json = {"id": story.new_id(kind), "interval": interval, "direction": dice.choice(DIRECTIONS)} | fields
        sent = story.send(mark, kind, **order)
        if story.chance(0.1):
            story.repeat(story.between(mark, mark + 10 * MINUTE), sent)

    def need() -> Json:
        return {"mw": dice.choice([3, 7, 12, 20, 35, 90]), "overshoot": story.chance(0.5)}

    for product, closes in (("rr", -35), ("mfrr", -12)):
        for _ in range(dice.randint(1, 4)):
            wanted = need() | {"price_limit": dice.choice([None, None, None, 200])} | story.rarely({"mw": 0})
            send(_moment(story, interval, closes - 13, closes), "demand", product=product, **wanted)
    for _ in range(dice.randint(0, 4)):
        send(_moment(story, interval, -8, 0, 5), "activation", **need() | {"product": "mfrr"})
    for _ in range(dice.choice([0, 1, 1, 2])):
        mark = _moment(story, interval, -50, -35, -25, -10, -8, 5)
        compensation = dice.choice([None, None, None, 150])
        send(mark, "redispatch", unit=dice.choice(UNITS), mw=dice.choice([3, 10, 25]), compensation=compensation)
    for _ in range(dice.choice([0, 1, 2])):
        mark = story.between(interval - HOUR, interval + 10 * MINUTE)
        marked: Json = {"unit": dice.choice(UNITS), "direction": dice.choice(DIRECTIONS)}
        marked["product"] = dice.choice([None, None, None, *PRODUCTS])
        send(mark, "bid_filter", keep_mw=dice.choice([0, 0, 5]), **marked)
        if story.chance(0.3):
            send(story.between(mark, interval + 10 * MINUTE), "bid_filter", lifted=True, **marked)


def regulate(story: Story, interval: datetime) -> None:
    """Cycles that overlap, run into the next interval, come late, and come again with other figures."""
    dice = story.dice
    kinds = dice.choice([["afrr_demand"], ["afrr_demand"], ["regulator_signal"], ["afrr_demand", "regulator_signal"]])
    for second in dice.choices(range(0, 900, 60), k=dice.randint(0, 6)):
        start, kind = interval + timedelta(seconds=second), dice.choice(kinds)
        mark = start + dice.choice([0, 0, 0, 0, 0, 0, 5, 60, 3000]) * MINUTE
        asked: Json = {"mw": str(dice.randint(-300, 300) / 10)}
        if kind == "regulator_signal":
            asked = {"setpoints": {u: dice.randint(-12, 12) for u in dice.sample(["HYDRO", "DAM"], dice.randint(1, 2))}}
        story.send(mark, kind, from_=start, seconds=dice.choice([4, 60, 120, 400]), **asked)

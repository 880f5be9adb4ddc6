"""The parties, units and points of every generated month, and the registrations that change them."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from ops.hunt.story import Json, Story
from schemas.calendar import DAY, HOUR, local

ROLES = {
    "P1": ["bsp", "brp"],
    "P2": ["bsp", "brp"],
    "S1": ["brp", "capacity", "dayahead"],
    "S2": ["brp", "capacity", "dayahead"],
    "NET": ["brp"],
    "NEW": ["trial"],
    "EX": ["exchange"],
}
PROVIDERS = ("P1", "P2")
TRADERS = ("P1", "P2", "S1", "S2")
_EVERY_PRODUCT = ["afrr", "mfrr", "rr"]
# Owner, kind, limits, products and ramp.
_UNITS: dict[str, tuple[str, str, int, int, list[str], int]] = {
    "COAL": ("P1", "generator", 40, 200, ["mfrr", "rr"], 2),
    "GAS": ("P2", "generator", 30, 120, ["mfrr", "rr"], 10),
    "HYDRO": ("P1", "generator", 0, 150, _EVERY_PRODUCT, 30),
    "DAM": ("P2", "generator", 0, 150, _EVERY_PRODUCT, 30),
    "MILL": ("P2", "load", -60, 0, ["mfrr", "rr"], 20),
    "SLOW": ("P1", "generator", 0, 100, ["rr"], 1),
}
UNITS = tuple(_UNITS)
# What they have besides, in months that have the terms of 2024.
_TRAITS: dict[str, Json] = {
    "COAL": {"priority": "chp", "qualified_mw": {"mfrr": {"up": 50, "down": 40}, "rr": {"up": 60, "down": 60}}},
    "GAS": {"priority": "chp"},
    "HYDRO": {"products": [*_EVERY_PRODUCT, "fcr"], "qualified_mw": {"afrr": {"up": 22, "down": 22}}},
    "DAM": {"products": [*_EVERY_PRODUCT, "fcr"]},
    "SLOW": {"priority": "wind"},
}
POINTS: dict[str, Json] = {
    **{f"m{code}": {"brp": owner, "unit": code} for code, (owner, *_) in _UNITS.items()},
    "mTOWN": {"brp": "S1", "network": "NET"},
    "mWORKS": {"brp": "S2", "network": "NET"},
    "mBORDER": {"brp": "NET", "from_zone": "UA"},
    "mFARM": {"brp": "S2"},
    "mNEW": {"brp": "NEW"},
}


def unit(code: str, **changes: Any) -> Json:
    owner, kind, least, most, products, ramp = _UNITS[code]
    usual = {"code": code, "participant": owner, "brp": owner, "kind": kind, "min_mw": least, "max_mw": most}
    return usual | {"products": products, "ramp_mw_per_min": ramp, "afrr_band_mw": 30} | changes


def _version(story: Story, code: str, **changes: Any) -> Json:
    return unit(code, **({} if story.era == "2020" else _TRAITS.get(code, {})) | changes)


def register(story: Story) -> None:
    at = story.opening
    story.send(
        at,
        "rules",
        from_=story.day.replace(day=1),
        strict_ramps=story.chance(0.3),
        paid_energy="committed" if story.chance(0.25) else "delivered",
        schedule_opening_days=2,
        brp_contest_days=1,
        brp_payment_days=1,
        confirmation_contest_days=1,
    )
    for code, roles in ROLES.items():
        story.send(at, "participant", code=code, name=code, roles=roles, guarantee=story.dice.choice([None, 40_000]))
        story.send(at, "brp_size", participant=code, production_mwh=1, consumption_mwh=1)
    story.send(at, "national_energy", year=story.day.year - 1, production_mwh=1000, consumption_mwh=1000)
    for code in UNITS:
        story.send(at, "unit", **_version(story, code))
    for code, ties in POINTS.items():
        story.send(at, "metering_point", code=code, from_=story.day - DAY, **ties)
    # From the last day on: announced, entered at the last minute, or backdated.
    for kind, fields in changes(story, story.day):
        if story.chance(0.2):
            late = kind in ("unit", "metering_point") and story.chance(0.25)
            story.send(story.between(at + HOUR, story.end + DAY if late else story.midnight - HOUR), kind, **fields)
    if story.chance(0.15):
        role, cause = story.dice.choice([("bsp", "licence"), ("brp", "bankruptcy")])
        story.send(_near_noon(story), "role_revocation", participant="P2", role=role, cause=cause)
    if story.chance(0.2):
        story.send(_near_noon(story), "unit", **_version(story, story.dice.choice(["HYDRO", "COAL"]), participant="P2"))
    if story.era != "2020":
        _set_terms(story)


def _set_terms(story: Story) -> None:
    """A change is announced, or comes after the offers, around its first gates, or too late. It may be called off."""
    dice = story.dice
    first, then = dice.sample(["2020", "2024"], 2) if story.era == "changing" else ("2024", None)
    story.send(story.opening, "rules", from_=story.day.replace(day=1), balancing_terms=first)
    if then:
        day = dice.choice([story.day, story.day, story.day + DAY])
        after_offers = story.between(story.opening + 5 * HOUR, story.midnight - 2 * HOUR)
        at_the_gates = story.between(local(day) - HOUR, local(day) + HOUR / 4)
        mark = dice.choice([story.opening, story.opening, after_offers, after_offers, at_the_gates, _near_noon(story)])
        story.send(mark, "rules", from_=day, balancing_terms=then)
        if story.chance(0.15):
            story.send(story.between(mark, mark + 6 * HOUR), "rules", from_=day, balancing_terms=first)


def _near_noon(story: Story) -> datetime:
    return story.between(story.noon - 2 * HOUR, story.noon + HOUR / 2)


def changes(story: Story, day: date) -> Iterator[tuple[str, Json]]:
    """One of each kind of dated registration."""
    dice, dated = story.dice, {"from_": day}
    sold = dice.choice(UNITS)
    buyer = "P2" if unit(sold)["participant"] == "P1" else "P1"
    yield "unit", _version(story, sold, participant=buyer, brp=buyer, **dated)
    yield (
        "unit",
        _version(story, dice.choice(["COAL", "HYDRO", "DAM"]), min_mw=dice.choice([0, 60]), max_mw=110, **dated),
    )
    yield "unit", _version(story, dice.choice(UNITS), products=dice.choice([[], ["rr"]]), **dated)
    yield "metering_point", {"code": dice.choice(["mTOWN", "mWORKS"]), "brp": dice.choice(["P1", "P2"]), **dated}
    yield "metering_point", {"code": "mFARM", "brp": "S2", "ended": True, **dated}
    yield "participant", {"code": "P2", "name": "P2 renamed", "roles": ["brp"], "guarantee": 1, **dated}
    yield "role_revocation", {"participant": dice.choice(TRADERS), "role": "brp", "cause": "breach", **dated}
    yield "responsibility_transfer", {"participant": "S2", "to": dice.choice(["S1", "P1"]), **dated}
    yield "rules", {"penalty_factor": "0.3", "trial_price_cap": 100, "balancing_gate_minutes": 25, **dated}
    yield "capacity_rules", {"vat_percent": 9, **dated}
    yield "dayahead_suspension", {"participant": "S1", **dated}
    if story.era != "2020":
        less = {product: {"up": 8, "down": 8} for product in _EVERY_PRODUCT}
        yield "unit", _version(story, dice.choice(UNITS), qualified_mw=less, **dated)
    if story.era != "2020" and day > story.day:
        yield "rules", {"balancing_terms": dice.choice(["2020", "2024"]), "frr_gate_minutes": 40, **dated}

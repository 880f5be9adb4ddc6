"""Seeded scenarios of one interval, in which any valid-looking message may come at any time."""

import random
from datetime import datetime, timedelta

from tests.handlers.balancing.fleet import Fleet
from tests.support.scenario import INTERVAL

START = datetime.fromisoformat(INTERVAL)
UNITS = "ABCDEFG"
DIRECTIONS = ("up", "down")


class RandomDay(Fleet):
    """With `orderly`, the messages that rightly leave a unit ordered beyond its room are left out."""

    def __init__(self, seed, *, orderly=False):
        super().__init__()
        self.dice = dice = random.Random(seed)
        self.orderly = orderly
        self.activations = ["none"]
        self.participant("Y")
        for code in UNITS:
            self._register(code)
            if dice.random() < 0.95:
                self.notify(code, dice.choice([100, 100, 100, 40, 170]))
            for direction in DIRECTIONS:
                self._offer(code, direction)
        declaring = [self._any_offer, self._withdrawal, self._notification, self._availability, self._reserve]
        ordering = [self._activation] * 5 + [self._cancellation, self._revocation] * 2
        ordering += [self._counter_activation, self._redispatch, self._reserve, self._signal, self._exchange]
        if not orderly:
            ordering += [self._availability, self._availability, self._reregistration, self._rules]
        for minute in sorted(
            dice.choice([-55, -51, -50, -40, -10, -5, -5, 0, 1, 3, 7, 9, 14, 15, 20]) for _ in range(30)
        ):
            self.now = max(self.now, START + timedelta(minutes=minute))
            early = self.now <= START - timedelta(minutes=50) and dice.random() < 0.8
            dice.choice(declaring if early else ordering)()

    def _mw(self):
        return self.dice.choice([0.001, 0.4, 1, 2.5, 7, 10, 10, 20, 33.333])

    def _moment(self):
        return START + timedelta(seconds=self.dice.choice([-2, 0, 0, 60, 61.5, 300, 600, 898, 900]))

    def _maybe(self, **fields):
        return {name: value for name, value in fields.items() if self.dice.random() < 0.4}

    def _id(self):
        return f"m{len(self.lines) if self.dice.random() < 0.97 else 1}"

    def _register(self, code, participant="X"):
        dice = self.dice
        self.unit(
            code,
            participant,
            kind=dice.choice(["generator", "generator", "storage", "load"]),
            products=dice.sample(["afrr", "mfrr", "rr"], dice.choice([1, 2, 3, 3])),
            ramp_mw_per_min=dice.choice([0, 0.5, 1.2345, 20, 20]),
            afrr_band_mw=dice.choice([None, 15.001, 40, 40]),
            priority=dice.choice(["wind", "other", "other"]),
        )

    def _offer(self, code, direction):
        prices = sorted(self.dice.sample([-100, 0, 100, 250.5, 400, 900], self.dice.randint(1, 3)))
        self.offer(code, direction, *((price, self._mw()) for price in prices))

    def _any_offer(self):
        self._offer(self.dice.choice(UNITS), self.dice.choice(DIRECTIONS))

    def _withdrawal(self):
        unit, direction = self.dice.choice(UNITS), self.dice.choice(DIRECTIONS)
        self.send("offer_cancellation", id=self._id(), participant="X", unit=unit, direction=direction, start=INTERVAL)

    def _notification(self):
        self.notify(self.dice.choice(UNITS), self.dice.choice([0, 100, 195, 300]))

    def _availability(self):
        self.available(self.dice.choice(UNITS), self.dice.choice([0, 0, 95]), self.dice.choice([100, 112, 200]))

    def _reregistration(self):
        self._register(self.dice.choice(UNITS), self.dice.choice("XXY"))

    def _rules(self):
        changes = self._maybe(balancing_gate_minutes=25, mfrr_activation_minutes=12, smallest_share_mw=0)
        self.send("rules", from_="2026-05-04", **changes)

    def _reserve(self):
        self.reserve(**self._maybe(mfrr_up_mw=self._mw(), mfrr_down_mw=60), afrr_band_mw=self.dice.choice([0, 9, 50]))

    def _activation(self):
        self.activations.append(self._id())
        product = self.dice.choice(["mfrr", "rr"]) if self.now <= START else "mfrr"
        mw = self.dice.choice([self._mw(), self._mw(), 60, 500])
        start = self._maybe(from_=self._moment()) if product == "mfrr" else {}
        self.activate(self.activations[-1], self.dice.choice(DIRECTIONS), mw, product, **start)

    def _counter_activation(self):
        self.activations.append(self._id())
        self.order("counter_activation", self.activations[-1], **self._maybe(mw=self._mw(), from_=self._moment()))

    def _revocation(self):
        given = self._maybe(mw=self._mw(), from_=self._moment())
        self.order("revocation", self._id(), activation=self.dice.choice(self.activations[-2:]), **given)

    def _cancellation(self):
        activation = self.dice.choice(self.activations[-2:])
        for unit in self.dice.sample(UNITS, 3):
            self.order("congestion_cancellation", self._id(), activation=activation, unit=unit)

    def _redispatch(self):
        unit, direction = self.dice.choice(UNITS), self.dice.choice(DIRECTIONS)
        outside = {} if self.orderly else self._maybe(compensation=90)
        self.order("redispatch", self._id(), unit=unit, direction=direction, mw=self._mw(), **outside)

    def _signal(self):
        setpoints = {code: self.dice.choice([-12, 0, 0.5, 9]) for code in self.dice.sample(UNITS + "Z", 2)}
        self.send("regulator_signal", from_=self._moment(), seconds=self.dice.choice([1, 4, 60]), setpoints=setpoints)

    def _exchange(self):
        self.exchange(**self._maybe(unintended_mwh=-4.5, netting_mwh=1, frequency_mwh=0.0004, tso_mwh=2, cost=10))

"""Made-up terms with no code of Order 61/2020, to show that the interface is all that a second set needs."""

from datetime import timedelta
from types import SimpleNamespace

import pytest

from handlers.balancing import timetable
from handlers.balancing.commitments import Cause, Commitment
from handlers.balancing.interval import AfrrPrice, Interval
from handlers.balancing.publisher import Publisher
from handlers.balancing.terms import Timetable
from handlers.balancing.warnings import Outcome
from schemas.balancing import Activation, Offer
from schemas.quantities import to_kw
from schemas.register import Unit
from tests.handlers.balancing.fleet import Fleet, alarms, estimate, marginal, verdict
from tests.handlers.balancing.journal import Journal


class PaidAsBid(Interval):
    def marginal_price(self, product, direction):
        own = [c.price for c in self.commitments if (c.cause.product, c.direction) == (product, direction)]
        return max(own, default=None)

    def best_price(self, direction):
        return None

    def afrr_prices(self, direction, units):
        return [AfrrPrice(None, None) for _ in units]

    def paid_prices(self):
        return [commitment.price for commitment in self.commitments]


class Scheduled:
    """Up only. Offers close at T−25, and demands wait until T−8."""

    takes = frozenset({Offer, Activation})

    def __init__(self, start, out):
        self.state, self._demands = PaidAsBid(start), []
        self.publisher = Publisher(self.state, out)

    def take(self, entry, register):
        if isinstance(offer := entry.body, Offer):
            self.state.require_open_gate()
            unit = register.get(Unit, offer.unit)
            self.state.offers["up"][unit.code] = SimpleNamespace(id=offer.id, unit=unit, entry=entry)
        else:
            self._demands.append(entry.body)

    def regulate(self, start, seconds, setpoints):
        self.state.signals.add(start, seconds, setpoints)

    @staticmethod
    def timetable(rules):
        return Timetable(7, {"clearing": timedelta(minutes=8), "gate": timedelta(minutes=25)})

    def pass_deadline(self, name, register):
        state = self.state
        for demand in self._demands if name == "clearing" else ():
            cause = Cause(demand.id, demand.id, "mfrr", "balancing", state.start, state.now, ramped=False)
            need_kw = left_kw = to_kw(demand.mw)
            for offered in sorted(state.offers["up"].values(), key=lambda each: each.entry.body.pairs[0].price):
                [pair], unit = offered.entry.body.pairs, offered.unit
                if kw := min(left_kw, to_kw(pair.mw)):
                    state.commitments.append(Commitment(cause, unit.participant, unit.code, "up", kw, pair.price, 1))
                    left_kw -= kw
            self.publish()
            self.publisher.warnings.dispatched(demand, Outcome(need_kw, need_kw - left_kw))

    def follow(self, register):
        return ()

    def refit(self, unit):
        return ()

    def publish(self):
        self.publisher.selection()

    def witness(self):
        return SimpleNamespace(meanings={}, congested=False, watch=lambda order, mark: lambda made: [])


@pytest.fixture
def journal(monkeypatch):
    monkeypatch.setattr(timetable, "Terms2020", Scheduled)
    day = Fleet().add("A", [(100, 20)]).add("B").add("C").reserve(id="reserve", afrr_band_mw=10)
    day.at("09:35").offer("B", "up", (300, 20), id="in-time").offer("C", "up", (1, 20), id="late")
    day.activate("demand", "up", 50).at("10:05").available("A", 0, 110)
    return Journal(day.tick("10:30"))


def test_the_terms_say_which_messages_are_taken_and_until_when(journal):
    answers = {id: verdict(journal.outputs, id) for id in ("in-time", "late", "reserve", "demand")}
    assert answers == {"in-time": "accepted", "late": "gate_closed", "reserve": "invalid", "demand": "accepted"}
    assert {t["accepted_at"] for t in journal.outputs.all("transactions")} == {"2026-05-04T09:52:00Z"}


def test_transactions_orders_estimate_and_alarms_follow_from_what_they_select_and_pay(journal):
    outputs = journal.outputs
    paid = [(t["unit"], t["mwh"], t["price"]) for t in outputs.all("transactions")]
    assert paid == [("A", "5.000", "100"), ("B", "5.000", "300")]
    assert outputs.one("dispatch-orders", unit="B")["setpoints"][0]["mw"] == "120.000"
    assert marginal(outputs, "mfrr", "up") == ("300", "10.000")
    assert estimate(outputs) == ("300.000", "up_only", "-10.000")
    assert alarms(outputs) == [("activation_shortfall", "demand"), ("room_lost", "A/up")]


def test_the_explanation_gives_their_deadline_as_the_cause_of_the_price(journal):
    explanation = journal.explain()
    assert [revision.cause for revision in explanation.revisions] == ["clearing", "start", "end"]
    assert [decision.id for decision in explanation.decisions] == ["demand"]

import json
from decimal import Decimal

import pytest

from handlers.balancing.explain.disclosure import explanation_for, offers_for
from schemas.codec import encode
from schemas.explanation import Viewer
from tests.handlers.balancing.fleet import Fleet
from tests.handlers.balancing.journal import Journal
from tests.support.scenario import INTERVAL


def fates(part, direction="up"):
    return {(x.unit, x.reason or x.fate, float(x.mw)) for x in part.lines if x.direction == direction}


def test_each_skipped_pair_has_its_reason():
    day = Fleet().regulating("HELD", [(100, 10)], [(50, 10)]).reserve(afrr_band_mw=20)
    day.add("SLOW", [(110, 20)], ramp_mw_per_min=1).add("RR", [(120, 10)], products=["rr"])
    day.add("CUT", [(130, 20)]).add("OVER", [(90, 50)]).notify("OVER", 190).load("LOAD", [(140, 40)])
    day.add("W1", [(200, 20)], priority="wind").add("W2", [(200, 10)], priority="wind")
    day.add("W3", [(200, 1)], priority="wind").add("GAS", [(200, 10)]).add("DEAR", [(900, 10)])
    day.at("09:30").available("CUT", 0, 105).at("09:55").activate("d1", "up", 29)
    assert fates(Journal(day).explain().decisions[0]) == {
        ("OVER", "rejected_at_gate", 50),
        ("HELD", "held_for_afrr", 10),
        ("SLOW", "taken", 15),
        ("SLOW", "ramp", 5),
        ("RR", "not_qualified", 10),
        ("CUT", "taken", 5),
        ("CUT", "trimmed", 15),
        ("LOAD", "indivisible_load", 40),
        ("W1", "taken", 6),
        ("W1", "pro_rata", 14),
        ("W2", "taken", 3),
        ("W2", "pro_rata", 7),
        ("W3", "smallest_share", 1),
        ("GAS", "priority", 10),
        ("DEAR", "worse_price", 10),
    }


def test_rr_explains_the_reserve_that_it_kept():
    day = Fleet().add("F", [(400, 30)]).add("S", [(700, 50)], products=["rr"]).reserve(mfrr_up_mw=25)
    day.at("09:30").activate("d1", "up", 30, "rr")
    assert fates(Journal(day).explain().decisions[0]) == {
        ("F", "taken", 5),
        ("F", "kept_mfrr_reserve", 25),
        ("S", "taken", 25),
        ("S", "need_met", 25),
    }


def test_congestion_shows_what_was_cancelled_barred_and_replaced():
    day = Fleet().add("A", [(400, 20)]).add("B", [(500, 40)]).at("09:55").activate("d1", "up", 30)
    day.order("congestion_cancellation", "d2", activation="d1", unit="A")
    day.order("redispatch", "d3", unit="B", direction="up", mw=4)
    day.at("10:05").order("revocation", "d4", activation="d1", mw=3)
    _, cancellation, redispatch, revocation = Journal(day).explain().decisions
    assert fates(cancellation) == {
        ("A", "cancelled", 20),
        ("A", "barred", 20),
        ("B", "already_taken", 10),
        ("B", "taken", 20),
        ("B", "need_met", 10),
    }
    assert fates(redispatch) == {("B", "taken", 4), ("B", "already_taken", 30), ("B", "need_met", 6)}
    assert fates(revocation) == {("B", "revoked", 3)}


def test_a_cancellation_that_voids_what_an_earlier_one_cut_short_shows_all_of_it():
    day = Fleet().add("A", [(400, 20)]).add("B", [(500, 30)]).add("C", [(600, 30)]).at("09:55").activate("d1", "up", 20)
    day.at("10:10").order("congestion_cancellation", "d2", activation="d1", unit="A")
    day.order("congestion_cancellation", "d3", activation="d1", unit="A", from_=INTERVAL)
    assert fates(Journal(day).explain().decisions[-1]) == {
        ("A", "cancelled", 20),
        ("A", "barred", 20),
        ("B", "already_taken", 20),
        ("B", "taken", 10),
        ("C", "taken", 10),
        ("C", "need_met", 20),
    }


def test_band_is_explained_as_it_stood_when_the_interval_started():
    day = Fleet().regulating("P", [(700, 30)], [(300, 30)]).regulating("Q", [(700, 15)], [(300, 10)])
    day.regulating("R", [(900, 5)], [(0, 5)]).add("T", [(1, 5)]).reserve(afrr_band_mw=30)
    band = Journal(day.at("10:05").available("P", 100, 100)).explain().band
    assert (band.required_mw, band.selected_mw) == (30, 30)
    assert fates(band) == {
        ("P", "taken", 15),
        ("P", "need_met", 5),
        ("P", "band_limit", 10),
        ("Q", "later_offer", 10),
        ("Q", "no_opposite_offer", 5),
        ("R", "worse_price", 5),
        ("T", "not_qualified", 5),
    }


def two_parties():
    day = Fleet().participant("RIVAL").add("MINE", [(400, 20)]).add("THEIRS", [(500, 20)], participant="RIVAL")
    day.regulating("THEIRS2", [(700, 10)], [(100, 10)], participant="RIVAL").reserve(afrr_band_mw=20)
    day.at("09:55").activate("secret-1", "up", 25).at("10:01").available("THEIRS", 0, 110)
    day.order("redispatch", "secret-2", unit="THEIRS", direction="down", mw=500, compensation=10)
    return day.order("congestion_cancellation", "secret-3", activation="secret-1", unit="THEIRS2")


def test_revisions_carry_the_published_numbers_and_their_causes():
    journal = Journal(two_parties().tick("10:15").at("10:20").exchange(unintended_mwh=-3))
    explanation = journal.explain()
    causes = ["activation", "start", "availability", "redispatch", "end", "exchange"]
    assert [(r.revision, r.cause) for r in explanation.revisions] == list(enumerate(causes, 1))
    assert json.loads(encode(explanation.estimate)) == journal.outputs.one("imbalance-prices", interval=INTERVAL)
    assert (
        explanation.summary[0] == "The estimated price is 500.000 lei/MWh, and the system has a surplus of 14.083 MWh."
    )


def test_before_the_end_a_party_sees_only_its_own_lines_and_the_public_none():
    journal = Journal(two_parties())
    own, public = (explanation_for(journal.explain(), Viewer(participant=code)) for code in ("X", None))
    assert {line.unit for part in (*own.decisions, own.band) for line in part.lines} == {"MINE"}
    assert (public.decisions, public.band) == ([], None)
    assert offers_for(journal.offers(), Viewer(), ended=False) == []
    assert [offer.unit for offer in offers_for(journal.offers(), Viewer(participant="X"), ended=False)] == ["MINE"]


@pytest.mark.parametrize(
    ("code", "hidden"), [(None, ("MINE", '"X"', "secret")), ("X", ("secret-2", "secret-3")), ("Z", ("MINE", "secret"))]
)
def test_after_the_end_other_parties_lines_show_without_names_or_ids(code, hidden):
    journal, viewer = Journal(two_parties().tick("10:15")), Viewer(participant=code)
    seen = explanation_for(journal.explain(), viewer)
    assert [line.price for line in seen.decisions[0].lines if line.fate == "taken"] == [400, 500]
    text = encode([seen, offers_for(journal.offers(), viewer, ended=True)]).decode()
    assert not [word for word in ("RIVAL", "THEIRS", *hidden) if word in text]
    assert explanation_for(journal.explain(), Viewer(operator=True)) == journal.explain()


def test_offers_in_force_split_each_pair():
    day = Fleet().regulating("A", [(400, 30), (600, 30)], [(100, 10)]).reserve(afrr_band_mw=20)
    up, _ = Journal(day.at("09:50").available("A", 0, 150).activate("d1", "up", 25)).offers()
    assert [(p.taken_mw, p.held_mw, p.trimmed_mw, p.free_mw) for p in up.pairs] == [(20, 10, 0, 0), (5, 0, 10, 15)]


def test_what_if_prices_the_new_energy_and_the_earlier():
    day = Fleet().add("A", [(400, 20), (600, 20)]).at("09:55").activate("d1", "up", 20).at("10:05")
    trial = Journal(day).what_if(day.now, "mfrr", "up", 12)
    assert (trial.taken_mw, trial.taken_mwh, trial.cost, trial.repricing_cost) == (12, 2, 1200, 1000)
    assert (trial.marginal_price_before, trial.marginal_price) == (400, 600)
    assert (trial.estimate.price, trial.estimate.system_imbalance_mwh) == (600, -7)
    assert trial.estimate_before.system_imbalance_mwh == -5


@pytest.mark.parametrize(
    ("now", "product", "mw", "reason"),
    [
        ("09:10", "rr", 5, "gate_open"),
        ("09:30", "mfrr", 5, "too_early"),
        ("10:01", "rr", 5, "gate_closed"),
        ("10:16", "mfrr", 5, "gate_closed"),
        ("09:55", "mfrr", -1, "invalid"),
        ("09:55", "mfrr", "NaN", "invalid"),
        ("09:55", "mfrr", "1e400", "invalid"),
    ],
)
def test_what_if_says_why_it_would_be_rejected(now, product, mw, reason):
    day = Fleet().add("A", [(400, 20)]).at(now)
    trial = Journal(day).what_if(day.now, product, "up", mw)
    assert (trial.status, trial.reason, trial.cost) == ("rejected", reason, Decimal(0))


def test_interval_with_no_entries_has_an_explanation():
    explanation = Journal(Fleet()).explain()
    assert (explanation.phase, explanation.estimate, explanation.revisions) == ("open", None, [])

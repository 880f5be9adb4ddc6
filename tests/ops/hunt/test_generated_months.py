"""A few of the months that `cumpana hunt` plays by the thousand, and a planted fault for each invariant."""

import json
from datetime import UTC, datetime
from decimal import Decimal
from hashlib import sha256
from itertools import count

import pytest

from handlers.accounts.schedules import borders, submissions
from handlers.balancing import positions
from handlers.journal import heir, sequence
from handlers.register import history
from handlers.settlement.runs import interval, run
from ops.hunt.month import generate
from ops.hunt.play import Play
from ops.hunt.run import (
    VARIANTS,
    an_upgrade_changes_nothing,
    hunt,
    order_does_not_matter,
    the_future_does_not_reach_back,
)
from ops.hunt.story import as_scenario
from tests.support.platform import cumpana
from tests.support.scenario import replayed


@pytest.mark.parametrize("seed", [*range(9), 1526])
def test_a_generated_month_keeps_every_invariant(seed):
    assert hunt(seed) == []


@pytest.mark.parametrize(("terms", "seed"), [("2024", 2), ("changing", 1)])
def test_a_month_with_the_terms_of_2024_keeps_every_invariant(terms, seed):
    """One goes through an upgrade. In the other a direct activation runs on into the terms of 2020."""
    assert hunt(seed, terms) == []


def test_a_month_with_the_terms_of_2024_reaches_what_it_is_meant_to():
    outputs = replayed(as_scenario(generate(1, "2024").messages()))

    accepted = {ack["message"] for ack in outputs.all("acks", status="accepted")}
    assert accepted >= {"energy_bids", "demand", "activation", "bid_filter", "redispatch", "reserve_bid", "fcr_energy"}
    assert {t["product"] for t in outputs.all("transactions")} == {"afrr", "mfrr", "mfrr_direct", "rr"}
    assert {cycle["source"] for cycle in outputs.all("afrr-cycles")} == {"demand", "setpoints"}
    assert {"reserves", "fcr"} <= {day["table"] for day in outputs.all("settlement-lines")}
    assert outputs.all("dead-letters") == []


def test_a_seed_keeps_its_month_under_the_terms_of_2020():
    """Seeds are quoted in reports and tests."""
    scenarios = b"".join(line for seed in range(20) for line in as_scenario(generate(seed).messages()))
    assert sha256(scenarios).hexdigest()[:16] == "5a871729358540c1"


def test_the_months_reach_what_they_are_meant_to():
    outputs = [replayed(as_scenario(generate(seed).messages())) for seed in range(4)]

    accepted = {ack["message"] for each in outputs for ack in each.all("acks", status="accepted")}
    assert accepted >= {"revocation", "congestion_cancellation", "redispatch", "note_contest", "schedule_correction"}
    purposes = {t["purpose"] for each in outputs for t in each.all("transactions")}
    assert purposes == {"balancing", "replacement", "congestion", "compensation", "virtual"}
    assert all(each.all("settlement-sheets") or each.all("settlement-notes", status="draft") for each in outputs)
    assert [letter for each in outputs for letter in each.all("dead-letters")] == []


def pay_a_ban_more(patch):
    line = interval.SettledInterval.imbalance_line
    patch.setattr(interval.SettledInterval, "imbalance_line", lambda *both: _with_a_ban(line(*both)))


def _with_a_ban(line):
    line.amount += Decimal("0.01")
    return line


def trust_every_border(patch):
    patch.setattr(borders.Borders, "is_unchecked", lambda self, zone: True)


def forget_technical_minimums(patch):
    patch.setattr(positions.Positions, "gap_kw", lambda *_: 0)


def approve_no_trade(patch):
    patch.setattr(submissions.Submissions, "_approve", lambda *_: None)


def read_the_latest_version(patch):
    patch.setattr(history, "takes_effect", lambda *_: datetime(2000, 1, 1, tzinfo=UTC))


def count_repeats_again(patch):
    unused = count()
    patch.setattr(sequence, "id_key", lambda message: str(next(unused)))


def let_every_run_bind(patch):
    patch.setattr(run.Run, "unsound", lambda self, after_approved: None)


def start_revisions_afresh(patch):
    take_over = heir.Heir.take_over

    def forgetful(self):
        take_over(self)
        self._offsets = dict.fromkeys(self._offsets, -1)

    patch.setattr(heir.Heir, "take_over", forgetful)


def seeds_of(variant):
    return range(VARIANTS.index(variant), 30, len(VARIANTS))


@pytest.mark.parametrize(
    ("plant", "invariant", "seeds"),
    [
        (pay_a_ban_more, "money_closes", range(30)),
        (trust_every_border, "energy_closes", range(30)),
        (forget_technical_minimums, "orders_can_be_obeyed", range(30)),
        (approve_no_trade, "nobody_acts_alone", range(30)),
        (let_every_run_bind, "a_binding_figure_stays", range(30)),
        (read_the_latest_version, "the_future_does_not_reach_back", seeds_of(the_future_does_not_reach_back)),
        (count_repeats_again, "order_does_not_matter", seeds_of(order_does_not_matter)),
        (start_revisions_afresh, "an_upgrade_changes_nothing", seeds_of(an_upgrade_changes_nothing)),
    ],
)
def test_each_invariant_notices_a_planted_fault(plant, invariant, seeds, monkeypatch):
    plant(monkeypatch)
    assert any(breach.invariant == invariant for seed in seeds for breach in hunt(seed))


def test_the_command_plays_a_range_of_seeds_and_prints_any_one_as_a_scenario():
    done = cumpana("hunt", "--first", 100, "--seeds", 1, "--jobs", 1)
    assert (done.stdout, done.stderr) == ("", "None of 1 months broke an invariant.\n")
    lines = cumpana("hunt", "--scenario", 100, "--terms", "2024").stdout.splitlines()
    assert [json.loads(line)["value"] for line in lines] == [sent.value for sent in generate(100, "2024").messages()]


@pytest.mark.parametrize("seed", [4, 1184, 84, 692, 323, 626])
def test_a_book_built_again_gives_what_it_published(seed):
    """Backdated second cancellations; revocations held at a minimum; a cancelled auction; a band given up."""
    play = Play()
    assert list(play.steps(generate(seed).messages()))
    assert list(play.disagreements()) == []

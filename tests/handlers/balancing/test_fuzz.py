"""What holds for any sequence of messages."""

import gc
import json
import os
import random
import weakref
from collections import Counter
from decimal import Decimal

import pytest

from handlers.journal.open_book import OpenBook
from schemas.balancing_results import MeritOrder, Transaction
from schemas.codec import encode
from streams.markets import all_markets
from tests.handlers.balancing.journal import Journal
from tests.handlers.balancing.random_day import START, RandomDay
from tests.support.scenario import INTERVAL

SEEDS = range(int(os.environ.get("FUZZ_SEEDS", 50)))


def played(journal, batch_ends, restarts=()):
    """Every value published, by key and revision, and the last word to each other book."""
    book, values, sent = OpenBook(journal.book, all_markets(), journal.history), {}, {}
    for count, entry in enumerate(journal.entries, 1):
        book.apply(entry)
        if count in batch_ends or count == len(journal.entries):
            said = book.out.take()
            for output in said.outputs:
                assert (output.topic, output.key, output.revision) not in values
                values[output.topic, output.key, output.revision] = encode(output)
            sent |= {follow_up.book: encode(follow_up) for follow_up in said.follow_ups}
            if count in restarts:
                book = OpenBook(journal.book, all_markets(), journal.history)
                book.restore(journal.entries[:count])
    return values, sent


def final(values):
    return {(topic, key): (revision, value) for (topic, key, revision), value in sorted(values.items())}


@pytest.mark.parametrize("seed", SEEDS)
def test_values_and_revisions_do_not_depend_on_batches_or_restarts(seed):
    journal, dice = Journal(RandomDay(seed).tick("10:30")), random.Random(seed)
    every_entry = range(len(journal.entries))
    complete, sent = played(journal, every_entry)
    some = dice.sample(every_entry, 8)
    for batch_ends, restarts in (((), ()), (some, ()), (some, some[:3])):
        values, sent_too = played(journal, batch_ends, restarts)
        assert values.items() <= complete.items()
        assert (final(values), sent_too) == (final(complete), sent)


@pytest.mark.parametrize("seed", SEEDS)
def test_explanation_agrees_with_what_was_published(seed):
    journal = Journal(RandomDay(seed).tick("10:30"))
    explanation = journal.explain()
    values, _ = played(journal, range(len(journal.entries)))
    prices = [json.loads(value) for (topic, _, _), value in values.items() if topic == "imbalance-prices"]
    told = json.loads(encode(explanation.revisions))
    fields = ("revision", "status", "price", "system_imbalance_mwh", "rule")
    assert [[r[name] for name in fields] for r in told] == [[p[name] for name in fields] for p in prices]
    offered = Counter()
    for offer in journal.offers():
        offered[offer.direction] += sum(pair.mw for pair in offer.pairs)
        assert all(min(p.taken_mw, p.held_mw, p.trimmed_mw, p.free_mw) >= 0 for p in offer.pairs)
    for decision in explanation.decisions:
        if decision.status == "accepted":
            made = [
                t for t in journal.outputs.all("transactions", dispatch_id=decision.id) if t["purpose"] != "virtual"
            ]
            taken = [(line.unit, str(line.price), str(line.mw)) for line in decision.lines if line.fate == "taken"]
            assert sorted(taken) == sorted((t["unit"], t["offer_price"] or t["price"], t["mw"]) for t in made)
            if decision.message == "activation":
                accounted = sum(line.mw for line in decision.lines if line.reason != "rejected_at_gate")
                assert accounted == offered[decision.direction]
    if band := explanation.band:
        assert sum(line.mw for line in band.lines if line.reason != "rejected_at_gate") == offered.total()
        assert sum(line.mw for line in band.lines if line.fate == "taken") == band.selected_mw


@pytest.mark.parametrize("seed", SEEDS)
def test_what_if_agrees_with_sending_it(seed):
    day = RandomDay(seed)
    dice = day.dice
    del day.lines[dice.randrange(len(day.lines) - 30, len(day.lines)) :]
    day.at(max(json.loads(day.lines[-1])["at"], f"2026-05-04T{dice.choice(['09:11', '09:50', '10:02'])}:00+00:00"))
    product, direction, mw = dice.choice(["mfrr", "mfrr", "rr"]), dice.choice(["up", "down"]), dice.choice([3, 45])
    trial = json.loads(encode(Journal(day).what_if(day.now, product, direction, mw)))
    outputs = day.activate("trial", direction, mw, product).run()
    ack = outputs.one("acks", id="trial")
    assert [trial[name] for name in ("status", "reason", "detail")] == [ack["status"], ack["reason"], ack["detail"]]
    if made := outputs.all("transactions", dispatch_id="trial", purpose="balancing"):
        assert sum(Decimal(t["mwh"]) for t in made) == Decimal(trial["taken_mwh"])
        assert trial["estimate"] == outputs.one("imbalance-prices", interval=INTERVAL) | {"revision": 0}
        prices = outputs.all("marginal-prices", interval=INTERVAL, product=product, direction=direction)
        assert trial["marginal_price"] == prices[0]["price"]


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_sold_twice_or_beyond_a_units_room_at_any_moment(seed):
    journal = Journal(RandomDay(seed, orderly=True))
    published = {}
    book = OpenBook(journal.book, all_markets(), journal.history)
    for entry in journal.entries:
        book.apply(entry)
        state = book.book.state
        for shown in book.out.take().outputs:
            published[shown.topic, shown.key] = shown
            if isinstance(shown, MeritOrder) and shown.product != "afrr":
                order = state.real.stack.merit_order(shown.product, shown.direction)
                offered = [(ladder.code, rung.price, kw) for _, kw, ladder, rung in order]
                assert [(step.unit, step.price, step.mw * 1000) for step in shown.steps] == offered
        for selection in state.selections if state.gate_closed else ():
            for moment in {START} | {c.cause.start for c in selection.commitments}:
                sold = Counter()
                for c in selection.commitments:
                    if not c.cancelled and c.cause.start <= moment:
                        sold[c.unit, c.direction, c.pair] += c.kw - sum(kw for at, kw in c.revoked if at <= moment)
                for direction, ladders in selection.stack.ladders.items():
                    for code, ladder in ladders.items():
                        used = [sold[code, direction, rung.number] + rung.held_kw for rung in ladder.rungs]
                        assert all(0 <= kw <= rung.kw for kw, rung in zip(used, ladder.rungs, strict=True))
                        assert sum(used) <= ladder.room_kw
    lines = [t for t in published.values() if isinstance(t, Transaction)]
    signed = [
        t.mwh if t.direction == "up" else -t.mwh
        for t in lines
        if t.product != "afrr" and t.status == "committed" and t.purpose != "virtual"
    ]
    afrr = [
        c.mwh if c.direction == "up" else -c.mwh
        for c in book.book.publisher.estimate().components
        if c.product == "afrr"
    ]
    assert book.book.publisher.estimate().terms.net_committed_mwh == sum(signed) + sum(afrr)


def test_a_closed_book_is_freed_without_the_cycle_collector():
    """A replay all but turns that off, and closes a hundred books a day."""
    journal = Journal(RandomDay(1).tick("10:30"))
    book = OpenBook(journal.book, all_markets(), journal.history)
    gc.disable()
    try:
        book.restore(journal.entries)
        state = weakref.ref(book.book.state)
        del book
        assert state() is None
    finally:
        gc.enable()

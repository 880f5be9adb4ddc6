from itertools import groupby

from handlers.balancing.terms_2024 import activation
from handlers.balancing.terms_2024.selection import select
from infra.scenario import read_scenario
from ops.hunt.play import Play
from tests.handlers.balancing.terms_2024.market import NEXT, Market, up


def played(play, lines):
    for _, records in groupby(read_scenario(lines, "scenario"), lambda record: record.mark_ms):
        play.feed(list(records))
    return play


def day():
    market = Market().bid("A", "mfrr", up("a", 100, 10, direct=True), up("b", 200, 10, direct=True), intervals=2)
    market.bid("B", "afrr", up("x", 50, 10)).demand("s", 4).demand("next", 5, interval=NEXT)
    return market.at("10:00").cycle("10:00:00", 5).activate("d", "up", 2).tick("10:01")


def test_the_next_release_rebuilds_what_this_one_published():
    assert list(played(Play(), day().tick("11:00").lines).disagreements()) == []


def test_orders_stand_when_a_later_release_would_select_otherwise(monkeypatch):
    market = day()
    with monkeypatch.context() as faulty:
        faulty.setattr(activation, "select", lambda found, need: select(found[::-1], need))
        play = played(Play(), market.lines)
        play.upgrade()
    sent = len(market.lines)
    transactions = played(play, market.activate("e", "up", 20).tick("11:00").lines[sent:]).finish()["transactions"]
    taken = {(t["dispatch_id"], t["bid"]): t["mw"] for t in transactions.values() if t["dispatch_id"]}
    assert taken == {("s", "b"): "4.000", ("d", "b"): "2.000", ("e", "a"): "10.000", ("e", "b"): "4.000"}

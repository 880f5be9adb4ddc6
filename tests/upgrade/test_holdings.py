"""A value that no book holds would be rebuilt in silence after an upgrade."""

from handlers.capacity.names import MONTH_BOOK
from handlers.reserves.market import TENDERS_BOOK
from ops.hunt.month import generate
from ops.hunt.play import Play
from schemas.topics import OUTPUTS
from streams.markets import all_markets

# Every book holds its acks and alarms. Dead letters and a run's lines are published as they were journaled.
UNLISTED = {"acks", "alarms", "dead-letters", "final-transactions", "settlement-lines"}


def test_every_topic_is_in_the_holding_of_a_book():
    play = Play()
    assert list(play.steps(generate(0).messages()))
    books = [*play._journal, f"{MONTH_BOOK}/RS/2026-05", f"{TENDERS_BOOK}/2026-05-04"]
    assert set(OUTPUTS) - {kind.topic for book in books for kind in all_markets().holding(book).kinds} == UNLISTED

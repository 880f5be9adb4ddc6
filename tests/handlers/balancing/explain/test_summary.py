from datetime import datetime
from decimal import Decimal

from handlers.journal.open_book import OpenBook
from handlers.register.history import RegisterHistory
from schemas.balancing import Exchange
from schemas.calendar import HOUR
from schemas.journal import Entry
from streams.markets import all_markets
from tests.support.scenario import INTERVAL


def test_two_late_changes_in_one_batch_are_both_sent_so_that_a_run_between_them_has_the_first():
    start, name = datetime.fromisoformat(INTERVAL), f"interval/{INTERVAL}"
    book = OpenBook(name, all_markets(), RegisterHistory())
    entries = [Entry(n, start + n * HOUR, name, Exchange(interval=start, tso_mwh=Decimal(n)), 0, n) for n in (1, 2, 3)]
    book.restore(entries[:1])
    book.apply(entries[1])
    book.apply(entries[2])

    sent = [(each.body.as_of, each.body.estimate.terms.tso_mwh) for each in book.out.take().follow_ups]
    assert sent == [(entries[1].mark, 2), (entries[2].mark, 3)]

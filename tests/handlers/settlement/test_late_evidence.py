"""On a running platform, a task may find entries that came after its run, and answers may come in any order."""

from datetime import UTC, date, datetime
from decimal import Decimal

from msgspec.structs import replace

from handlers.journal.market import Evidence
from handlers.journal.open_book import OpenBook
from handlers.register.history import RegisterHistory
from handlers.settlement.runs.day import settle_day
from schemas.calendar import HOUR, MILLISECOND, to_ms
from schemas.handover import ExchangeTrades
from schemas.journal import Entry
from schemas.metering import ReadingBatch
from schemas.register import MeteringPoint, Participant
from schemas.settlement import SettlementRun
from streams.markets import all_markets

START = datetime(2026, 5, 1, 10, tzinfo=UTC)
RUN_AT = datetime(2026, 5, 2, 10, tzinfo=UTC)


def reading(mwh, mark):
    return ReadingBatch(approved=False, points=["mY"], mwh=[Decimal(mwh)], marks_ms=[to_ms(mark)])


def sale(mw, as_of):
    return ExchangeTrades(as_of=as_of, sold_mw={"Y": Decimal(mw)}, coupled_export_mw={})


def test_each_run_takes_what_was_marked_up_to_it_and_runs_close_in_their_order():
    history = RegisterHistory()
    history.add(Participant(code="Y", name="Y", roles=["brp"]), START - HOUR)
    history.add(MeteringPoint(code="mY", brp="Y"), START - HOUR)
    late, accounts = RUN_AT + MILLISECOND, "accounts/2026-05-01T10:00:00Z"
    bodies = reading(9, late), sale(8, START), reading(5, RUN_AT), sale(12, late)
    journaled = [Entry(seq, RUN_AT + HOUR, accounts, body, 2) for seq, body in enumerate(bodies)]
    book = OpenBook("month/2026-05", all_markets(), history)
    order = SettlementRun(id="first", month="2026-05", basis="measured")
    book.apply(Entry(10, RUN_AT, "month/2026-05", order, 2))
    book.apply(Entry(11, late, "month/2026-05", replace(order, id="second"), 2))
    tasks = [asked.task for asked in book.out.take().tasks]
    assert [task.day for task in tasks] == [date(2026, 5, 1), date(2026, 5, 2)] * 2
    for task in [*reversed(tasks), tasks[0]]:
        entries = {name: journaled if name == accounts else [] for name in task.reads}
        book.apply(Entry(12, RUN_AT + HOUR, "month/2026-05", settle_day(task, Evidence(history.latest, entries)), 2))
    statements = [output for output in book.out.take().outputs if output.topic == "statements"]
    assert [(s.run, s.imbalances.surplus_in_balance_mwh) for s in statements] == [(1, 3), (2, 6)]

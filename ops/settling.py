"""Starts a settlement run on a running platform and follows it to its end, or releases a draft."""

import asyncio
import uuid
from collections.abc import Callable
from datetime import datetime
from functools import partial

import msgspec

from handlers.journal.desk import FAULTS_DESK
from infra.notes.stored import StoredMonth
from infra.postgres.connection import Database
from infra.postgres.reads.results import ALL_TIME, Scope, Search, latest_values
from infra.settings import Settings
from ops.ordering import carry_out
from schemas.books import month_book
from schemas.errors import UserError
from schemas.notices import Alarm
from schemas.settlement import Basis, SettlementRelease, SettlementRun
from schemas.settlement_results import RunOutcome, RunReport

_POLL_SECONDS = 0.2


async def settle(
    settings: Settings,
    database: Database,
    month: str,
    basis: Basis,
    at: datetime | None,
    on_progress: Callable[[RunReport], None],
    draft: bool = False,
) -> tuple[RunReport, RunOutcome]:
    """`at` is the run's time mark under the replay clock, to which the clock is then moved."""
    order = SettlementRun(id=f"settle-{uuid.uuid4().hex[:12]}", month=month, basis=basis, draft=draft)
    await carry_out(settings, database, order, at, partial(_pause, database, month))
    while True:
        for report in await StoredMonth(database, month).values(RunReport):
            if report.id == order.id:
                on_progress(report)
                if report.outcome:
                    return report, report.outcome
        await _pause(database, month)


async def release(settings: Settings, database: Database, month: str, run: int, at: datetime | None) -> None:
    order = SettlementRelease(id=f"release-{uuid.uuid4().hex[:12]}", month=month, run=run)
    await carry_out(settings, database, order, at, partial(_pause, database, month))


async def _pause(database: Database, month: str) -> None:
    """Wait a moment, unless a fault means that no answer will come."""
    faults, _ = await latest_values(
        database, Search(Alarm.topic, Scope(ALL_TIME[1]), ALL_TIME, FAULTS_DESK), None, 1000
    )
    for fault in (msgspec.json.decode(stored.value, type=Alarm) for stored in faults):
        if fault.subject == month_book(month) and fault.status == "active":
            raise UserError(f"the run is stored, but cannot finish: {fault.detail}")
    await asyncio.sleep(_POLL_SECONDS)

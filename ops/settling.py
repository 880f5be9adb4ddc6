"""Starts a settlement run on a running platform, and follows it to its end."""

import asyncio
import uuid
from collections.abc import Callable
from datetime import datetime

import msgspec

from handlers.journal.desk import FAULTS_DESK
from handlers.settlement.names import month_book
from infra.notes.stored import StoredMonth
from infra.postgres.connection import Database
from infra.postgres.receipts import acks_of
from infra.postgres.results import ALL_TIME, Scope, Search, latest_values
from infra.settings import Settings
from ops.ordering import send_now
from schemas.errors import UserError
from schemas.notices import Ack, Alarm
from schemas.settlement import Basis, SettlementRun
from schemas.settlement_results import RunOutcome, RunReport

_POLL_SECONDS = 0.2


async def settle(
    settings: Settings,
    database: Database,
    month: str,
    basis: Basis,
    at: datetime | None,
    on_progress: Callable[[RunReport], None],
) -> tuple[RunReport, RunOutcome]:
    """`at` is the run's time mark under the replay clock, to which the clock is then moved."""
    order = SettlementRun(id=f"settle-{uuid.uuid4().hex[:12]}", month=month, basis=basis)
    sent = await send_now(settings, database, order, at)
    while not (acks := await acks_of(database, *sent)):
        await _pause(database, month)
    if (ack := msgspec.json.decode(acks[0], type=Ack)).status == "rejected":
        raise UserError(f"the run was refused: {ack.detail}")
    while True:
        for report in await StoredMonth(database, month).values(RunReport):
            if report.id == order.id:
                on_progress(report)
                if report.outcome:
                    return report, report.outcome
        await _pause(database, month)


async def _pause(database: Database, month: str) -> None:
    """Wait a moment, unless a fault means that no answer will come."""
    faults, _ = await latest_values(
        database, Search(Alarm.topic, Scope(ALL_TIME[1]), ALL_TIME, FAULTS_DESK), None, 1000
    )
    for fault in (msgspec.json.decode(stored.value, type=Alarm) for stored in faults):
        if fault.subject == month_book(month) and fault.status == "active":
            raise UserError(f"the run is stored, but cannot finish: {fault.detail}")
    await asyncio.sleep(_POLL_SECONDS)

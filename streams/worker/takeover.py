"""What a lane's new owner makes good before it goes on, and any owner once archived books are back."""

from collections.abc import Awaitable, Callable, Sequence
from time import monotonic

from infra.postgres.archive.catalogue import away_books
from infra.postgres.connection import POSTGRES_OUTAGE
from infra.postgres.reads.journal import books_at_hand
from infra.postgres.reads.results import published
from infra.postgres.writes.lanes import LaneState, Results
from schemas.codec import decode_entry
from streams.worker.runner import Runner

_LOOK_SECONDS = 1
_RETURNED_AT_ONCE = 20


async def retry_halted(runner: Runner, state: LaneState, books: Sequence[str] | None = None) -> Results:
    """A new release may have mended the bug: apply what each halted book has missed."""
    results, context = Results(), runner.context
    await context.register.load(context.pool)
    found, away = await books_at_hand(context.pool, books or list(runner.halted), state.position)
    runner.archived.update(away)
    for name, rows in found.items():
        first = runner.halted[name]
        missed = [entry for entry in map(decode_entry, rows) if entry.seq >= first]
        if await runner.run(name, rows[: len(rows) - len(missed)], missed, first - 1, results):
            runner.resume(name, results)
    # A halt loses track of which bulky snapshots are owed, so `owed_snapshots` must work them out.
    results.owing = [*state.owing, *results.resumed]
    return results


async def owed_snapshots(runner: Runner, state: LaneState) -> Results:
    """The bulky snapshots that the lane's last owner did not live to store."""
    results, context = Results(), runner.context
    await context.register.load(context.pool)
    found, away = await books_at_hand(context.pool, state.owing, state.position)
    for name, absence in away.items():
        runner.halt(name, runner.halted.get(name, state.position + 1), absence, results)
    for name, rows in found.items():
        try:
            book = await runner.opened(name, rows)
            for entry in map(decode_entry, rows):
                book.apply(entry)
                book.out.discard(bulky=False)
                await runner.pause()
            await runner.collect(book.arrears if book.is_untouched else book.out.take(), results)
        except POSTGRES_OUTAGE:
            raise
        except Exception as error:
            runner.halt(name, state.position + 1, error, results)
    stored = await published(context.pool, [(row.topic, row.key) for row in results.outputs])
    results.outputs = [row for row in results.outputs if stored.get((row.topic, row.key)) != row.value]
    return results


async def resume_returned(runner: Runner, state: LaneState, store: Callable[[Results, int], Awaitable[None]]) -> bool:
    """Take up a few of the books whose rows are back from an archive. Returns whether there were any."""
    if not runner.archived or monotonic() < runner.next_look:
        return False
    back = sorted(runner.archived.difference(await away_books(runner.context.pool, runner.archived)))
    if not (back := back[:_RETURNED_AT_ONCE]):
        runner.next_look = monotonic() + _LOOK_SECONDS
        return False
    runner.archived.difference_update(back)
    await store(resumed := await retry_halted(runner, state, back), state.position)
    snapshots = await owed_snapshots(runner, state._replace(owing=resumed.resumed))
    snapshots.owing = state.owing
    await store(snapshots, state.position)
    return True

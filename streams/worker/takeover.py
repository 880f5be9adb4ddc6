"""What a lane's new owner makes good before it goes on."""

from infra.postgres.journal import book_rows
from infra.postgres.lanes import LaneState, Results
from infra.postgres.results import published
from schemas.codec import decode_entry
from streams.worker.runner import Runner


async def retry_halted(runner: Runner, state: LaneState) -> Results:
    """A new release may have mended the bug: apply what each halted book has missed."""
    results, context = Results(), runner.context
    await context.register.load(context.pool)
    for name, rows in (await book_rows(context.pool, list(runner.halted), state.position)).items():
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
    for name, rows in (await book_rows(context.pool, state.owing, state.position)).items():
        book = await runner.opened(name, rows)
        try:
            for entry in map(decode_entry, rows):
                book.apply(entry)
                book.out.discard(bulky=False)
                await runner.pause()
            await runner.collect(book.arrears if book.is_untouched else book.out.take(), results)
        except Exception as error:
            runner.halt(name, state.position + 1, error, results)
    stored = await published(context.pool, [(row.topic, row.key) for row in results.outputs])
    results.outputs = [row for row in results.outputs if stored.get((row.topic, row.key)) != row.value]
    return results

"""Takes a month out to its file, and brings it back. Either can be cut short at any point, and run again."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import msgspec

from handlers.journal.legacy import ack_name
from infra.archive_file import FORMAT, Draft, Manifest, files_of, read_archive
from infra.postgres.archive import choice, moving
from infra.postgres.archive.catalogue import moving_alone, open_file, read_archives
from infra.postgres.archive.tables import TABLES, vacuum
from infra.postgres.connection import Connection
from infra.postgres.reads.audit import book_names
from schemas.codec import decode_entry
from schemas.errors import UserError
from streams.archive.months import archived_with, doubts, open_work, require_past, spans_of


async def archive_month(connection: Connection, month: str, folders: Sequence[Path], *, anyway: bool = False) -> int:
    """A new file goes in the first folder. Returns how many rows were deleted."""
    async with moving_alone(connection):
        if month not in await read_archives(connection):
            if not folders:
                raise UserError("say where the file goes: give --archive DIR, or set CUMPANA_ARCHIVE")
            await write_file(connection, month, folders[0], anyway=anyway)
        with open_file((await read_archives(connection))[month], folders) as file:
            removed = await moving.remove_rows(connection, file)
        await vacuum(connection)
        return removed


async def write_file(connection: Connection, month: str, folder: Path, *, anyway: bool = False) -> None:
    """Writes it, checks it and enters it in the catalogue. What reaches its books meanwhile stays in the tables."""
    async with connection.transaction(isolation="repeatable_read"):
        await _choose(connection, month, anyway)
        with _drafting(folder, month) as draft:
            tables = {}
            for table in TABLES:
                with draft.table(table.name) as member:
                    tables[table.name] = await choice.write_out(connection, table, member)
            last_seq, digest = await choice.last_chosen(connection)
            sha256 = draft.finish(Manifest(FORMAT, month, last_seq, digest.hex(), tables))
            with read_archive(draft.path, month, sha256) as written:
                await moving.check_against_tables(connection, written)
            file = draft.put_in_place(sha256)
    await choice.record(connection, month, file, sha256)


async def restore_month(connection: Connection, month: str, folders: Sequence[Path]) -> int | None:
    """Returns how many rows came back; None if this database has not archived the month."""
    async with moving_alone(connection):
        if archive := (await read_archives(connection)).get(month):
            with open_file(archive, folders) as file:
                return await moving.return_rows(connection, file)
        for path in (path for folder in folders for path in files_of(folder, month)):
            with read_archive(path, month) as file:
                last_seq, digest = file.manifest.last_seq, bytes.fromhex(file.manifest.last_digest)
            if not await moving.journal_has(connection, last_seq, digest):
                raise UserError(
                    f"this database has not archived {month}, and its journal lacks row {last_seq} of {path}: the file "
                    "is another platform's, or has rows from after this database's backup. Restore a later backup"
                )
        return None


async def _choose(connection: Connection, month: str, anyway: bool) -> None:
    await require_past(connection, month)
    books = {book for book in await book_names(connection) if archived_with(book) == month}
    if not books:
        raise UserError(f"the journal has nothing of {month}")
    await choice.choose_books(connection, sorted(books))
    async for rows in choice.chosen_entries(connection):
        try:
            await choice.choose_acks(connection, (name[1] for row in rows if (name := ack_name(decode_entry(row)))))
        except msgspec.DecodeError as error:
            raise UserError(f"an entry of {month} cannot be read ({error}): run `cumpana verify`") from None
    await choice.choose_outputs(connection, spans_of(month, books))
    if work := await open_work(connection, month, books):
        raise UserError(f"{month} has open work ({'; '.join(work)}). Archive it once that is done")
    if not anyway and (reasons := await doubts(connection, month, books)):
        raise UserError(f"{month} was not archived: {'; '.join(reasons)}. --anyway archives it all the same")


@contextmanager
def _drafting(folder: Path, month: str) -> Iterator[Draft]:
    try:
        draft = Draft(folder, month)
        try:
            yield draft
        finally:
            draft.path.unlink(missing_ok=True)
    except (ConnectionError, TimeoutError):
        raise
    except OSError as error:
        raise UserError(f"cannot write the archive in {folder}: {error.strerror}. Nothing was deleted") from None

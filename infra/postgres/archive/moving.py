"""Checks a file's rows against the tables, deletes them or puts them back, in short steps that can be repeated."""

import io
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from infra.archive_file import ArchiveReader, BadArchive
from infra.postgres.archive.tables import TABLES, Table
from infra.postgres.connection import Connection

# A book that was still open may have published a key again. An earlier release's value is then a superseded one.
_OUTLIVED = """INSERT INTO {target} SELECT filed.* FROM {source} filed JOIN results USING (topic, key)
               WHERE results.tenure <> filed.tenure ON CONFLICT DO NOTHING"""


async def check_against_tables(connection: Connection, archive: ArchiveReader) -> None:
    """Run it in the transaction that wrote the file: read back, it must give the very rows that were chosen."""
    for table in TABLES:
        found = f"SELECT FROM {table.name} old WHERE {_equal(archive, table)}"
        same = await _each_batch(connection, archive, table, [f"SELECT FROM staged WHERE EXISTS ({found})"])
        if same != (due := archive.manifest.tables[table.name].rows):
            raise BadArchive(f"read back, {archive.path} has {same} of the {due} rows of {table.name}")


async def remove_rows(connection: Connection, archive: ArchiveReader) -> int:
    """Deletes only rows of which the file has an exact copy. Returns how many."""
    removed = 0
    for table in reversed(TABLES):
        delete = f"DELETE FROM {table.name} old USING staged WHERE {_equal(archive, table)} AND {table.removable}"
        removed += await _each_batch(connection, archive, table, [delete])
    return removed


async def return_rows(connection: Connection, archive: ArchiveReader) -> int:
    """Inserts those that are absent, and only then says that the month is back. Returns how many."""
    returned = 0
    for table in TABLES:
        statements = [
            f"""INSERT INTO {table.name} SELECT * FROM staged
                WHERE NOT EXISTS (SELECT FROM {table.name} old WHERE {_same_key(table)}) ON CONFLICT DO NOTHING"""
        ]
        if table.name == "results":
            statements.append(_OUTLIVED.format(target="superseded", source="staged"))
        returned += await _each_batch(connection, archive, table, statements)
    await connection.execute(f"ANALYZE {', '.join(table.name for table in TABLES)}")
    await connection.execute(
        "WITH back AS (DELETE FROM archives WHERE month = $1) UPDATE archived_books SET away = false WHERE month = $1",
        archive.manifest.month,
    )
    return returned


@asynccontextmanager
async def as_if_returned(connection: Connection, archive: ArchiveReader) -> AsyncIterator[None]:
    """Inside a transaction, lets this connection alone see the month as if it were back. Nothing stored is changed.

    Temporary views hide the tables of their names. The file's own rows are in the tables `filed_TABLE`.
    """
    undone = connection.transaction()
    await undone.start()
    try:
        for table in TABLES:
            await connection.execute(f"CREATE TEMPORARY TABLE filed_{table.name} (LIKE {table.name} INCLUDING ALL)")
            for batch in archive.batches(table.name):
                await _copy(connection, archive, table, f"filed_{table.name}", batch)
        await connection.execute(_OUTLIVED.format(target="filed_superseded", source="filed_results"))
        for table in TABLES:
            await connection.execute(
                f"""ANALYZE filed_{table.name};
                    DELETE FROM filed_{table.name} staged USING {table.name} old WHERE {_same_key(table)};
                    CREATE TEMPORARY VIEW {table.name} AS TABLE {table.name} UNION ALL TABLE filed_{table.name}"""
            )
        await connection.execute("CREATE TEMPORARY VIEW kept_results AS TABLE results UNION ALL TABLE superseded")
        month = await connection.fetchval("SELECT quote_literal($1::text)", archive.manifest.month)
        for name in ("archived_books", "archived_spans", "journal_gaps"):
            await connection.execute(f"CREATE TEMPORARY VIEW {name} AS SELECT * FROM {name} WHERE month <> {month}")
        # A prepared statement would go on reading the tables that it was prepared for.
        await connection.reload_schema_state()
        yield
    finally:
        if not connection.is_closed():
            await undone.rollback()
            await connection.reload_schema_state()


async def journal_has(connection: Connection, seq: int, digest: bytes) -> bool:
    return bool(await connection.fetchval("SELECT digest = $2 FROM journal WHERE seq = $1", seq, digest))


def _same_key(table: Table) -> str:
    return " AND ".join(f"old.{name} = staged.{name}" for name in table.key.split(", "))


def _equal(archive: ArchiveReader, table: Table) -> str:
    names = archive.manifest.tables[table.name].columns
    old, staged = (", ".join(f'{row}."{name}"' for name in names) for row in ("old", "staged"))
    return f"{_same_key(table)} AND ({old}) IS NOT DISTINCT FROM ({staged})"


async def _copy(connection: Connection, archive: ArchiveReader, table: Table, target: str, batch: bytes) -> None:
    await connection.copy_to_table(
        target, source=io.BytesIO(batch), columns=archive.manifest.tables[table.name].columns
    )


async def _each_batch(connection: Connection, archive: ArchiveReader, table: Table, statements: Sequence[str]) -> int:
    """Runs the statements with each batch in the table `staged`. Returns the first one's count of rows."""
    count = 0
    await connection.execute(
        f"DROP TABLE IF EXISTS pg_temp.staged; CREATE TEMPORARY TABLE staged (LIKE {table.name} INCLUDING DEFAULTS)"
    )
    for batch in archive.batches(table.name):
        await connection.execute("TRUNCATE staged")
        await _copy(connection, archive, table, "staged", batch)
        async with connection.transaction():
            # Any other join would read the whole table for each batch.
            await connection.execute(
                "SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off; SET LOCAL enable_material = off"
            )
            statuses = [await connection.execute(statement) for statement in statements]
            count += int(statuses[0].split()[-1])
    return count

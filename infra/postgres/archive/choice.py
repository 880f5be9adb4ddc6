"""Chooses a month's rows and writes them out. The choice is kept as keys, in a temporary table `chosen_TABLE` each.

All but `record` must run in one repeatable-read transaction.
"""

from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import IO

from infra.archive_file import TableOfFile
from infra.postgres.archive.tables import TABLES, Table, columns_of
from infra.postgres.connection import Connection
from infra.postgres.writes.sequencing import columns

# As text and not as hex, so that they can be read, and pack well.
_JSON_COLUMNS = ("entry", "body", "value")
_CHOSEN = (*(table.name for table in TABLES), "books", "acks", "gaps", "spans")


async def choose_books(connection: Connection, books: Sequence[str]) -> None:
    await connection.execute(
        f"""DROP TABLE IF EXISTS {", ".join(f"pg_temp.chosen_{name}" for name in _CHOSEN)};
            CREATE TEMPORARY TABLE chosen_books (book text COLLATE "C");
            CREATE TEMPORARY TABLE chosen_acks (key text COLLATE "C")"""
    )
    await connection.execute("INSERT INTO chosen_books SELECT unnest($1::text[])", books)
    await connection.execute(
        """ANALYZE chosen_books;
           CREATE TEMPORARY TABLE chosen_journal AS
               SELECT seq, lane, book, mark FROM journal JOIN chosen_books USING (book);
           CREATE TEMPORARY TABLE chosen_gaps AS
               SELECT first_seq, last_seq, coalesce(
                   (SELECT digest FROM journal WHERE seq = run.first_seq - 1),
                   (SELECT digest FROM journal_gaps WHERE last_seq = run.first_seq - 1), ''
               ) AS before, (SELECT digest FROM journal WHERE seq = run.last_seq) FROM (
                   SELECT min(seq) AS first_seq, max(seq) AS last_seq
                   FROM (SELECT seq, seq - row_number() OVER (ORDER BY seq) AS skipped FROM chosen_journal) numbered
                   GROUP BY skipped
               ) run;
           CREATE INDEX ON chosen_gaps (last_seq);
           -- A message that also reached a book which stays keeps its record here.
           CREATE TEMPORARY TABLE chosen_inputs AS
               SELECT topic, record_offset, partition, registration FROM inputs
               WHERE body IS NOT NULL AND first_seq <= last_seq AND first_seq >= (
                   SELECT first_seq FROM chosen_gaps WHERE last_seq >= inputs.last_seq ORDER BY last_seq LIMIT 1
               );
           ANALYZE chosen_journal, chosen_inputs"""
    )


async def chosen_entries(connection: Connection) -> AsyncIterator[list[bytes]]:
    cursor = await connection.cursor("SELECT entry FROM journal JOIN chosen_books USING (book)")
    while rows := await cursor.fetch(5000):
        yield [row["entry"] for row in rows]


async def choose_acks(connection: Connection, keys: Iterable[str]) -> None:
    await connection.execute("INSERT INTO chosen_acks SELECT unnest($1::text[])", list(keys))


async def choose_outputs(connection: Connection, spans: Mapping[str, tuple[datetime, datetime]]) -> None:
    """Every revision of those topics' values in their spans; of acks, only the chosen ones."""
    await connection.execute("ANALYZE chosen_acks")
    await connection.execute(
        """CREATE TEMPORARY TABLE chosen_spans AS
           SELECT * FROM unnest($1::text[], $2::timestamptz[], $3::timestamptz[]) span (topic, start_at, end_at)""",
        *columns(((topic, *span) for topic, span in spans.items()), 3),
    )
    await connection.execute(
        """ANALYZE chosen_spans;
           CREATE TEMPORARY TABLE chosen_outputs AS
               WITH filed AS NOT MATERIALIZED (
                   SELECT lane, n, outputs.topic, key FROM outputs JOIN chosen_spans USING (topic)
                   WHERE at >= start_at AND at < end_at
               ) SELECT * FROM filed WHERE topic <> 'acks'
               UNION ALL SELECT * FROM filed WHERE topic = 'acks' AND key IN (SELECT key FROM chosen_acks);
           ANALYZE chosen_outputs;
           CREATE TEMPORARY TABLE chosen_results AS
               SELECT results.topic, results.key FROM results JOIN chosen_outputs USING (lane, n);
           CREATE TEMPORARY TABLE chosen_superseded AS
               SELECT superseded.topic, superseded.key, tenure FROM superseded JOIN chosen_outputs USING (lane, n);
           ANALYZE chosen_results, chosen_superseded"""
    )


async def chosen_work(connection: Connection) -> dict[str, int]:
    """How much of each kind of work on the chosen rows is not done."""
    [row] = await connection.fetch(
        """SELECT
           (SELECT count(*) FROM chosen_journal JOIN lanes USING (lane) WHERE seq > position) AS "entries to apply",
           (SELECT count(*) FROM chosen_outputs JOIN lanes USING (lane) WHERE n > published) AS "outputs to publish",
           (SELECT count(*) FROM chosen_books JOIN lanes ON book = ANY(owing)) AS "books that owe snapshots",
           (SELECT count(*) FROM chosen_books JOIN halted_books USING (book)) AS "halted books\""""
    )
    return dict(row)


async def unanswered_tasks(connection: Connection) -> list[tuple[str, bytes]]:
    """Each with the book that asked."""
    rows = await connection.fetch("SELECT book, body FROM tasks JOIN journal ON seq = cause_seq")
    return [(book, body) for book, body in rows]


async def pending_follow_ups(connection: Connection) -> AsyncIterator[bytes]:
    async for row in connection.cursor("SELECT body FROM follow_ups"):
        yield row["body"]


async def stored_watchers(connection: Connection) -> bytes | None:
    watchers: bytes | None = await connection.fetchval("SELECT watchers FROM sequencer")
    return watchers


async def last_chosen(connection: Connection) -> tuple[int, bytes]:
    [(seq, digest)] = await connection.fetch("SELECT last_seq, digest FROM chosen_gaps ORDER BY last_seq DESC LIMIT 1")
    return seq, digest


async def write_out(connection: Connection, table: Table, file: IO[bytes]) -> TableOfFile:
    async def write(data: bytes) -> None:
        file.write(data)

    names = await columns_of(connection, table)
    fields = ", ".join(f"encode(own.{n}, 'escape')" if n in _JSON_COLUMNS else f'own."{n}"' for n in names)
    await connection.execute("SET LOCAL TimeZone = UTC; SET LOCAL DateStyle = ISO; SET LOCAL bytea_output = hex")
    status = await connection.copy_from_query(
        f"""SELECT {fields} FROM {table.name} own
            WHERE ({table.key}) IN (SELECT {table.key} FROM chosen_{table.name}) ORDER BY {table.key}""",
        output=write,
    )
    return TableOfFile(names, int(status.split()[-1]))


async def record(connection: Connection, month: str, file: Path, sha256: bytes) -> None:
    """From this commit on, the chosen rows count as absent."""
    async with connection.transaction():
        await connection.execute(
            """INSERT INTO archives SELECT $1, $2, $3, $4, (SELECT count(*) FROM chosen_journal),
                   (SELECT int8range(coalesce(min(registration), 0), coalesce(max(registration) + 1, 0))
                    FROM chosen_inputs),
                   ARRAY(SELECT key FROM chosen_acks EXCEPT SELECT key FROM chosen_results WHERE topic = 'acks')""",
            month,
            str(file),
            sha256,
            file.stat().st_size,
        )
        for statement in (
            """archived_books SELECT book, $1, true, min(mark), max(mark) FROM chosen_journal GROUP BY book
               ON CONFLICT (book) DO UPDATE SET away = true, last_mark = excluded.last_mark""",
            "journal_gaps SELECT *, $1 FROM chosen_gaps",
            "removed_outputs SELECT lane, topic, max(n), $1 FROM chosen_outputs GROUP BY lane, topic",
            """archived_spans SELECT chosen_outputs.topic, $1, start_at, end_at, min(key), max(key)
               FROM chosen_outputs JOIN chosen_spans USING (topic) GROUP BY chosen_outputs.topic, start_at, end_at""",
        ):
            await connection.execute(f"INSERT INTO {statement}", month)

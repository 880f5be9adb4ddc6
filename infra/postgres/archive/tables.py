"""The tables that an archive holds rows of."""

from typing import NamedTuple

from infra.postgres.connection import Connection


class Table(NamedTuple):
    name: str
    key: str
    # Whether the row `old` may be deleted, given that it is in a file.
    removable: str


# A lane's last entry and output stay: the sequencer and the workers go on from them.
OUTPUT_MAY_GO = "EXISTS (SELECT FROM lanes WHERE lane = old.lane AND old.n <= published AND old.n < outputs)"
_ENTRY_MAY_GO = "EXISTS (SELECT FROM lanes WHERE lane = old.lane AND old.seq < position)"

# In the order of their return. They leave in the opposite order, so no result points to an output that is gone.
TABLES = (
    Table("journal", "seq", _ENTRY_MAY_GO),
    Table("inputs", "topic, record_offset, partition, registration", "true"),
    Table("outputs", "lane, n", OUTPUT_MAY_GO),
    Table("superseded", "topic, key, tenure", OUTPUT_MAY_GO),
    Table("results", "topic, key", OUTPUT_MAY_GO),
)


async def columns_of(connection: Connection, table: Table) -> list[str]:
    rows = await connection.fetch(
        """SELECT attname FROM pg_attribute
           WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum""",
        table.name,
    )
    return [row["attname"] for row in rows]


async def vacuum(connection: Connection, *, rewrite: bool = False) -> None:
    """Makes the room of deleted rows free for new ones. To `rewrite` returns it to the system, and locks each table."""
    for table in TABLES:
        # Truncating would take a lock that the workers would wait for.
        await connection.execute(f"VACUUM ({'FULL' if rewrite else 'TRUNCATE false'}, ANALYZE) {table.name}")


async def stored_bytes(connection: Connection) -> int:
    """Of all the platform's tables, with their indexes."""
    size: int = await connection.fetchval(
        """SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class
           WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace"""
    )
    return size

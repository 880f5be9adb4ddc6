"""Sorts a table's rows on disk, so that a file of any length and order is read in constant memory."""

import sqlite3
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

_BATCH = 5000


class Staged(NamedTuple):
    """One period of one row."""

    start_s: int
    minutes: int
    sheet: int
    row: int
    id: str | None
    values: bytes


class Staging:
    def __init__(self) -> None:
        # With no name, SQLite keeps a temporary file that nobody else can open, and removes it.
        self._db = sqlite3.connect("")
        self._db.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA temp_store = FILE;"
            "CREATE TABLE subjects (number INTEGER PRIMARY KEY, rank INT, fields BLOB, UNIQUE (rank, fields));"
            "CREATE TABLE staged (subject INT, start_s INT, minutes INT, sheet INT, row INT, id TEXT, amounts BLOB)"
        )
        self._batch: list[tuple[object, ...]] = []
        self._count = 0
        self._subject = lru_cache(16384)(self._number)

    def close(self) -> None:
        self._db.close()

    def add(self, rank: int, subject: bytes, staged: Staged) -> None:
        self._batch.append((self._subject(rank, subject), *staged))
        if len(self._batch) >= _BATCH:
            self._flush()

    def subjects(self, progress: Callable[[float], None]) -> Iterator[tuple[int, bytes, Iterator[Staged]]]:
        """By rank and then as they first appeared, each with its rows in time order."""
        self._flush()
        rows = self._db.execute(
            "SELECT rank, fields, start_s, minutes, sheet, row, id, amounts FROM staged"
            " JOIN subjects ON number = subject ORDER BY rank, subject, start_s, sheet, row"
        )

        def in_batches() -> Iterator[Any]:
            for done in range(0, self._count, _BATCH):
                progress(done / self._count)
                yield from rows.fetchmany(_BATCH)

        for (rank, fields), group in groupby(in_batches(), itemgetter(0, 1)):
            yield rank, fields, (Staged._make(row[2:]) for row in group)

    def _number(self, rank: int, fields: bytes) -> int:
        self._db.execute("INSERT OR IGNORE INTO subjects (rank, fields) VALUES (?, ?)", (rank, fields))
        [(number,)] = self._db.execute("SELECT number FROM subjects WHERE rank = ? AND fields = ?", (rank, fields))
        return int(number)

    def _flush(self) -> None:
        self._db.executemany("INSERT INTO staged VALUES (?, ?, ?, ?, ?, ?, ?)", self._batch)
        self._count += len(self._batch)
        self._batch.clear()

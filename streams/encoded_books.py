"""Books' entries, decoded one book at a time: a month of them all at once would not fit a task's memory."""

from collections.abc import Iterator, Mapping, Sequence

from schemas.codec import decode_entry
from schemas.journal import Entry


class EncodedBooks(Mapping[str, Sequence[Entry]]):
    def __init__(self, names: Sequence[str], rows: Mapping[str, list[bytes]]) -> None:
        self._rows = {name: rows.get(name, []) for name in names}

    def __getitem__(self, name: str) -> list[Entry]:
        return [decode_entry(row) for row in self._rows[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

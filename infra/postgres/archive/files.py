"""Finds the file that the catalogue names."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from infra.archive_file import ArchiveReader, read_archive
from infra.postgres.archive.catalogue import Archive


def open_file(archive: Archive, folders: Sequence[Path]) -> AbstractContextManager[ArchiveReader]:
    """From the first of those folders that has one of its name, or else from where it was written."""
    written = Path(archive.file)
    places = [*(folder / written.name for folder in folders), written]
    return read_archive(next(filter(Path.is_file, places), places[0]), archive.month, archive.sha256)

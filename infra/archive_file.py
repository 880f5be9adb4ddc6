"""A month's archive: a ZIP file with a manifest, and each table in the text format of PostgreSQL's COPY."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import msgspec

from schemas.errors import UserError

FORMAT = 1

_MANIFEST = "manifest.json"
_BATCH_BYTES = 4 * 1024 * 1024
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, RuntimeError, ValueError)


class BadArchive(UserError):
    """A file is missing, or is not the one that was written."""


class TableOfFile(msgspec.Struct):
    columns: list[str]
    rows: int


class Manifest(msgspec.Struct):
    format: int
    month: str
    # Of its last journal row, which tell whose journal it is.
    last_seq: int
    last_digest: str
    tables: dict[str, TableOfFile]


class ArchiveReader:
    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path = path
        with self._naming_damage():
            self._zip = zipfile.ZipFile(file)
            self.manifest = msgspec.json.decode(self._zip.read(_MANIFEST), type=Manifest)
        if self.manifest.format != FORMAT:
            raise BadArchive(f"{path} has format {self.manifest.format}, from a later release than this one")

    def batches(self, table: str) -> Iterator[bytes]:
        """Whole rows, a few megabytes at a time."""
        with self._naming_damage(), self._zip.open(f"{table}.tsv") as member:
            while batch := member.read(_BATCH_BYTES):
                yield batch + member.readline()

    @contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            yield
        except (*_UNREADABLE, msgspec.DecodeError, OSError) as error:
            raise BadArchive(f"{self.path} is damaged, or is no archive: {error}") from None


@contextmanager
def read_archive(path: Path, month: str, sha256: bytes | None = None) -> Iterator[ArchiveReader]:
    """With `sha256`, the file must be that one to the byte."""
    try:
        with path.open("rb") as whole:
            found = hashlib.file_digest(whole, "sha256").digest()
            file = os.fdopen(os.dup(whole.fileno()), "rb")
    except FileNotFoundError:
        raise BadArchive(f"{path}, the archive of {month}, is missing") from None
    except OSError as error:
        raise BadArchive(f"cannot read {path}, the archive of {month}: {error.strerror}") from None
    with file:
        reader = ArchiveReader(path, file)
        if reader.manifest.month != month:
            raise BadArchive(f"{path} holds {reader.manifest.month}, and not {month}")
        if sha256 not in (None, found):
            raise BadArchive(
                f"{path} is not the file that this database wrote for {month}: it is damaged, or is another "
                f"archive of that month. Its SHA-256 is {found.hex()}, and should be {(sha256 or b'').hex()}"
            )
        yield reader


class Draft:
    """An archive being written. The same rows give the same bytes, so a second try leaves no second file."""

    def __init__(self, folder: Path, month: str) -> None:
        self.path = folder.absolute() / f".{month}.part"
        self._month = month
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.unlink(missing_ok=True)
        self.path.touch(mode=0o600)

    @contextmanager
    def table(self, name: str) -> Iterator[IO[bytes]]:
        with self._member(f"{name}.tsv") as member:
            yield member

    def finish(self, manifest: Manifest) -> bytes:
        """Returns its SHA-256, once it is on the disk and no longer in the system's cache."""
        with self._member(_MANIFEST) as member:
            member.write(msgspec.json.format(msgspec.json.encode(manifest)))
        with self.path.open("rb") as file:
            os.fsync(file.fileno())
            sha256 = hashlib.file_digest(file, "sha256").digest()
            if hasattr(os, "posix_fadvise"):
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return sha256

    def put_in_place(self, sha256: bytes) -> Path:
        """Named for its content, so that it never replaces a file that an older backup needs."""
        final = self.path.replace(self.path.with_name(f"{self._month}.{sha256.hex()[:12]}.zip"))
        # The folder itself may be new.
        for folder in final.parents[:2]:
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)
        return final

    @contextmanager
    def _member(self, name: str) -> Iterator[IO[bytes]]:
        info = zipfile.ZipInfo(name)
        info.compress_type = zipfile.ZIP_DEFLATED
        with zipfile.ZipFile(self.path, "a") as archive, archive.open(info, "w", force_zip64=True) as member:
            yield member


def files_of(folder: Path, month: str) -> list[Path]:
    return sorted(folder.glob(f"{month}.*.zip"))

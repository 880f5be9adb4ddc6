"""Reads and checks the files given to `cumpana send`, with a progress bar on a terminal."""

import gzip
import io
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import IO

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from handlers.register.history import RegisterHistory
from infra.formats import limits
from infra.formats.context import Context, Options
from infra.formats.problems import FileRefused, Problems, printable, refusal
from infra.formats.reading import read_file, shape_of
from infra.formats.submission import Submission
from infra.formats.text import lines, marked_encoding
from infra.scenario import ScenarioError, read_scenario
from ops.cli._parts.platform import in_database
from schemas.bids import EnergyBids
from schemas.calendar import EARLIEST
from schemas.codec import UnreadableRecord, decode_input
from schemas.message import Input
from schemas.record import Record
from schemas.register import Registration
from schemas.reserves import ReserveTender
from schemas.strays import strays_in
from streams.files.delivery import Destination
from streams.files.earlier import Earlier
from streams.files.vetting import Vetting, directory_of, register_if_valid

_REFERRED_TO = (Registration.topic, EnergyBids.topic, ReserveTender.topic)


class Scenario:
    def __init__(self, file: IO[bytes]) -> None:
        self.count = 0
        self.line = 0  # of the last record read
        self.notes: dict[str, int] = {}  # each with the first line that it is about
        self._file = file

    def records(self) -> Iterator[Record]:
        return read_scenario(self._numbered(self._lines()), "the scenario")

    def _numbered(self, texts: Iterable[bytes]) -> Iterator[bytes]:
        for self.line, text in enumerate(texts, 1):
            yield text

    def _lines(self) -> Iterable[bytes]:
        self._file.seek(0)
        head = self._file.read(64)
        self._file.seek(0)
        if head.startswith(b"\x1f\x8b"):
            return gzip.GzipFile(fileobj=self._file)
        if (encoding := marked_encoding(head)) not in (None, "utf-8-sig"):
            return (line.encode() for line in lines(self._file, encoding, limits.XML_BYTES))
        # Not the file itself, which would be closed with a reader that is dropped.
        return iter(self._file.readline, b"")


class Intake:
    def __init__(self, stack: ExitStack, options: Options, target: Destination | None, *, check: bool) -> None:
        self._stack = stack
        self._options = options
        self._check = check
        self._history = target.history if target else RegisterHistory()
        self._directory = target and directory_of(self._history.latest)
        self._vetting = Vetting(self._history.latest, current=bool(target and target.clock == "live"))
        self._earlier = Earlier(target and partial(in_database, target.settings))
        self._in_front: list[Scenario] = []

    def read(self, path: Path) -> Submission | Scenario | FileRefused:
        try:
            file = self._open(path)
            if shape_of(file) == "scenario":
                self._in_front.append(scenario := self._scenario(file))
                return scenario
            while self._in_front:
                self._learn(self._in_front.pop(0))
            return self._stack.enter_context(self._submission(file, path.name))
        except FileRefused as refused:
            return refused
        except (ScenarioError, OSError, EOFError, zlib.error) as error:
            return refusal(str(error))

    def _open(self, path: Path) -> IO[bytes]:
        source = sys.stdin.buffer if path == Path("-") else self._stack.enter_context(path.open("rb"))
        if path != Path("-") and source.seekable():
            return source
        copy = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(source, copy)
        return copy

    def _scenario(self, file: IO[bytes]) -> Scenario:
        """A scenario may hold unreadable messages on purpose, so only a check counts them as errors."""
        scenario, problems = Scenario(file), Problems()
        for record in scenario.records():
            scenario.count += 1
            try:
                if self._check and (
                    strays := strays_in(type(decode_input(record.topic, record.data)), record.data or b"")
                ):
                    if strays.misspelt:
                        problems.add(f"line {scenario.line}", f"it would be rejected: {strays.detail}", "invalid")
                    else:
                        scenario.notes.setdefault(printable(strays.detail), scenario.line)
            except UnreadableRecord as error:
                problems.add(f"line {scenario.line}", f"it would go to dead-letters: {error}", error.reason)
        problems.refuse_if_any()
        return scenario

    def _learn(self, scenario: Scenario) -> None:
        """The files after a scenario are read with the register, the bids and the tenders that it will leave."""
        for record in (record for record in scenario.records() if record.topic in _REFERRED_TO):
            with suppress(UnreadableRecord):
                message = decode_input(record.topic, record.data)
                self._earlier.hear(message)
                if isinstance(message, Registration):
                    register_if_valid(self._history, message, record.mark or EARLIEST)
        if self._history.latest.version:
            self._directory = directory_of(self._history.latest)
        self._vetting.expect(self._history.latest)

    def _vet(self, message: Input) -> None:
        self._vetting(message)
        self._earlier.hear(message)

    def _submission(self, file: IO[bytes], name: str) -> Submission:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        console = Console(stderr=True)
        with Progress(
            *columns, TimeRemainingColumn(), console=console, transient=True, disable=not console.is_terminal
        ) as bar:
            size = file.seek(0, io.SEEK_END)
            task = bar.add_task(f"Reading {printable(name)}", total=size)

            def show(sorted_share: float | None) -> None:
                # Reading is about two thirds of the work, and making messages of the sorted rows the rest.
                bar.update(
                    task, completed=file.tell() * 2 / 3 if sorted_share is None else size * (2 + sorted_share) / 3
                )

            earlier = self._earlier
            return read_file(
                file, Context(self._options, self._directory, self._vet, show, earlier.bids, earlier.tenders)
            )

"""Recomputes a period from the journal, and holds it against what was published."""

import json
import zlib
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import product
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from handlers.journal.differences import changes, changes_in_content
from handlers.journal.legacy import Legacy, Name, ack_name, decode_output
from handlers.journal.open_book import OpenBook
from handlers.journal.outbox import ALARM_SEPARATOR, Asked
from handlers.register.history import RegisterHistory
from infra.archive_file import BadArchive
from infra.postgres.archive import catalogue
from infra.postgres.archive.moving import as_if_returned
from infra.postgres.connection import POSTGRES_OUTAGE, Connection
from infra.postgres.platform import read_platform
from infra.postgres.reads import audit
from infra.postgres.reads.journal import book_rows
from infra.postgres.reads.results import published
from infra.postgres.reads.tenures import broken_seals, see_as_migrated
from schemas.books import month_book
from schemas.calendar import CET, month_span
from schemas.codec import decode_entry, encode
from schemas.errors import UserError
from schemas.journal import Deadline, Entry
from schemas.message import Internal, Message, Output
from schemas.notices import Ack, Alarm
from schemas.settlement_journal import DaySettled
from schemas.topics import OUTPUTS
from streams.audit.chain import ChainCheck, sequence_state
from streams.audit.period import Period, books_of, period_of
from streams.audit.witness import contradicted
from streams.guard.orphans import Orphans, with_revision
from streams.legacies import Legacies
from streams.markets import all_markets
from streams.release import release
from streams.stored_register import StoredRegister


class Difference(msgspec.Struct, omit_defaults=True):
    where: str
    what: str
    # The earlier release whose rules explain it. Without one, it is damage.
    written_by: str | None = None


class Verdict(msgspec.Struct):
    rows: int = 0
    books: int = 0
    values: int = 0
    differences: int = 0  # that no change of release explains
    # Of the last row checked. Kept elsewhere, it shows later that nothing up to that row was rewritten.
    last_seq: int = 0
    digest: str = ""
    explained: int = 0
    release: str = ""  # that did the recomputing
    not_checked: list[str] = []  # for want of an archive that the period does not need


async def verify(
    connection: Connection, period: Period, report: Callable[[Difference], None], folders: Sequence[Path] = ()
) -> Verdict:
    """The period's archived months are read from their files, looked for in `folders` and where they were written."""
    await read_platform(connection)
    await see_as_migrated(connection)
    # A file is read into temporary tables, which a read-only transaction cannot make. A standby has only those.
    readonly = await connection.fetchval("SELECT pg_is_in_recovery()")
    async with connection.transaction(isolation="repeatable_read", readonly=readonly):
        return await _Verification(connection, await Legacies.read(connection), period, report).run(folders)


class _Verification:
    def __init__(
        self, connection: Connection, legacies: Legacies, period: Period, report: Callable[[Difference], None]
    ) -> None:
        self._connection = connection
        self._legacies = legacies
        self._period = period
        self._report = report
        self._verdict = Verdict(release=release())
        # Hashes, since a month has millions of keys.
        self._recomputed: set[int] = set()
        self._damaged: set[str] = set()
        self._orphans = Orphans()

    async def run(self, folders: Sequence[Path] = ()) -> Verdict:
        await self._orphans.load(self._connection)
        await self._check_chain()
        await self._check_seals(self._period)
        try:
            history = await StoredRegister().load(self._connection)
        except msgspec.DecodeError as error:
            self._differ("register", f"cannot be read, so nothing can be recomputed: {error}")
            return self._verdict
        archives, away = await catalogue.read_archives(self._connection), await catalogue.away_books(self._connection)
        wanted = [month for month in archives if self._period.overlaps(Period(*month_span(month)))]
        # A month's own book is recomputed with the file at hand, since its runs read the archived ones.
        with_file = {month_book(month): month for month in wanted} | away
        books = await self._books()
        await self._recompute_all([name for name in books if name not in with_file], history)
        for month in wanted:
            if await self._check_archive(archives[month], folders, with_file, history):
                del archives[month]
            elif month_book(month) in books:
                await self._recompute_all([month_book(month)], history)
        await self._check_keys("results", await self._of_unread_books(archives.keys(), away))
        self._verdict.not_checked[:0] = [
            f"the {archive.journal_rows} journal rows of {month}, and what its books published: they are archived"
            for month, archive in archives.items()
        ]
        return self._verdict

    async def _books(self) -> list[str]:
        active = set(await audit.books_written_to(self._connection, *self._period))
        return sorted(active.union(await books_of(self._connection, self._period)))

    async def _recompute_all(self, books: list[str], history: RegisterHistory) -> None:
        owing = await audit.owing_books(self._connection)
        for name in books:
            await self._recompute(name, history, owing=name in owing)

    async def _check_archive(
        self, archive: catalogue.Archive, folders: Sequence[Path], months: dict[str, str], history: RegisterHistory
    ) -> bool:
        """Its rows' digests, and the books that `months` gives to it. Returns whether the file could be read."""
        connection, month = self._connection, archive.month
        if await connection.fetchval("SELECT pg_is_in_recovery()"):
            raise UserError(f"{month} is archived, and a standby cannot read its file: verify it on the primary")
        gaps = [gap for gap in await catalogue.read_gaps(connection) if gap.month == month]
        try:
            with catalogue.open_file(archive, folders) as file:
                async with as_if_returned(connection, file):
                    check = ChainCheck((await read_platform(connection)).partitions)
                    for gap in gaps:
                        async for problem in check.breaks_within(connection, gap):
                            self._differ("journal", problem)
                    self._verdict.rows += check.rows
                    reach = month_span(month)[0], month_span(month, CET)[1]
                    await self._check_seals(Period(max(reach[0], self._period.start), min(reach[1], self._period.end)))
                    await self._recompute_all([n for n in await self._books() if months.get(n) == month], history)
                    await self._check_keys("filed_results", lambda place: False)
        except BadArchive as error:
            self._differ(f"archive {month}", str(error))
            return False
        return True

    async def _check_seals(self, period: Period) -> None:
        for *earlier, present in self._legacies.tenures.values():
            for where in await broken_seals(self._connection, present, period) if earlier else ():
                if where not in self._damaged:
                    self._differ(where, "is not as it was stored: it was altered or removed")

    async def _check_keys(self, table: str, unknowable: Callable[[Name], bool]) -> None:
        for topic in OUTPUTS:
            async for key in audit.published_keys(self._connection, topic, *self._period, table):
                if hash((topic, key)) not in self._recomputed and not unknowable((topic, key)):
                    self._differ(f"{topic} {key}", "was published, and does not follow from the journal")

    async def _of_unread_books(self, months: Collection[str], away: dict[str, str]) -> Callable[[Name], bool]:
        """Tells the values in the tables that come from the books of files which were not read."""
        books = {name for name, month in away.items() if month in months}
        places: set[Name | None] = {(Ack.topic, key) for key in await catalogue.acks_left(self._connection, months)}
        for row in await audit.entries_left(self._connection, books):
            with suppress(msgspec.DecodeError):
                places.add(ack_name(decode_entry(row)))
        for month, (topic, kind) in product(months, OUTPUTS.items()):
            if self._period.overlaps(span := Period(*month_span(month, kind.day_zone))):
                places.update([(topic, key) async for key in audit.published_keys(self._connection, topic, *span)])
        return lambda place: (
            place in places or (place[0] == Alarm.topic and place[1].split(ALARM_SEPARATOR)[0] in books)
        )

    def _differ(self, where: str, what: str) -> None:
        self._verdict.differences += 1
        self._damaged.add(where)
        self._report(Difference(where, what))

    def _explain(self, where: str, what: str, legacy: Legacy) -> None:
        if where not in self._damaged:
            self._verdict.explained += 1
            self._report(Difference(where, what, legacy.release))

    async def _check_chain(self) -> None:
        """All of it: any period rests on the register's rows, which may be anywhere."""
        state = await sequence_state(self._connection)
        check = ChainCheck((await read_platform(self._connection)).partitions)
        async for problem in check.breaks(self._connection, state.seq):
            self._differ("journal", problem)
        self._verdict.rows, self._verdict.last_seq, self._verdict.digest = check.rows, state.seq, check.digest.hex()

    async def _recompute(self, name: str, history: RegisterHistory, *, owing: bool) -> None:
        rows = await audit.applied_rows(self._connection, name)
        try:
            entries, legacy = [decode_entry(row) for row in rows], await self._legacies.of(name, rows)
            afresh, tasks = self._replay(name, entries, history, None, owing=owing)
            due = afresh
            if legacy:
                held = {Ack.topic, Alarm.topic, *(kind.topic for kind in all_markets().holding(name).kinds)}
                due = {place: value for place, value in afresh.items() if place[0] not in held}
                due |= {place: decode_output(place[0], data) for place, data in legacy.stored.items()}
                due |= self._replay(name, entries, history, legacy, owing=owing)[0]
        except POSTGRES_OUTAGE:
            raise
        except Exception as error:
            self._differ(name, f"cannot be recomputed: {error!r}")
            return
        due = {place: value for place, value in due.items() if self._period.holds(value.at)}
        theirs = await published(self._connection, due.keys())
        for place, value in due.items():
            self._recomputed.add(hash(place))
            if place in self._orphans.last_revisions and place in theirs:
                # Its revisions go on from those that were published before the database was recovered.
                theirs[place] = with_revision(theirs[place], value.revision)
            if owing and value.bulky:
                continue
            if place not in theirs:
                self._differ(" ".join(place), "follows from the journal, and was not published")
            elif (encoded := encode(value)) != theirs[place]:
                for change in changes(json.loads(theirs[place]), json.loads(encoded)):
                    self._differ(" ".join(place), str(change))
        if legacy:
            for place in await contradicted(self._connection, name, entries, legacy):
                self._differ(" ".join(place), "is not what the journal says was published")
            self._list_changes_of_rule(afresh, theirs, legacy)
        for asked in tasks:
            try:
                await self._recompute_task(name, asked, entries, history, legacy)
            except catalogue.Archived as absence:
                self._verdict.not_checked.append(f"the computation of row {asked.cause.seq}, which reads {absence}")
        self._verdict.books += 1
        self._verdict.values += len(due)

    def _replay(
        self, name: str, entries: list[Entry], history: RegisterHistory, legacy: Legacy | None, *, owing: bool
    ) -> tuple[dict[Name, Output], list[Asked]]:
        """The last value of each key that the book publishes beyond its legacy, and the tasks that it asks for."""
        book, inherited = OpenBook(name, all_markets(), history, legacy), legacy.through if legacy else 0
        book.restore(entry for entry in entries if entry.seq <= inherited)
        arrears = book.arrears.outputs
        for entry in entries:
            if entry.seq > inherited:
                book.apply(entry)
        said = book.out.take(bulky=not owing)
        # They are a moment behind the rest, and cannot be judged now.
        self._recomputed.update(hash((late.topic, late.key)) for late in book.out.take().outputs)
        return {(value.topic, value.key): value for value in (*arrears, *said.outputs)}, said.tasks

    def _list_changes_of_rule(self, afresh: dict[Name, Output], theirs: dict[Name, bytes], legacy: Legacy) -> None:
        """How the published values differ from what the present rules make of the same entries."""
        for place in sorted(afresh.keys() | theirs.keys()):
            where, value = " ".join(place), afresh.get(place)
            if place[0] == Alarm.topic or (value and not self._period.holds(value.at)):
                continue
            if place not in theirs:
                self._explain(where, "follows from the present rules, and was not published", legacy)
            elif value is None:
                withdrawn = decode_output(place[0], theirs[place]).withdrawn()
                if withdrawn is None or changes_in_content(theirs[place], withdrawn):
                    self._explain(where, "was published, and does not follow from the present rules", legacy)
            else:
                for change in changes_in_content(theirs[place], value):
                    self._explain(where, str(change), legacy)

    async def _recompute_task(
        self, name: str, asked: Asked, entries: list[Entry], history: RegisterHistory, legacy: Legacy | None
    ) -> None:
        """A task that reads books is repeatable. A solver's answer may rest on its time limit, and stands."""
        task, cause = asked
        answers = [
            entry
            for entry in entries
            if entry.seq > cause.seq and isinstance(entry.body, Internal) and not isinstance(entry.body, Deadline)
        ]
        spans = [period_of(book) or Period() for book in task.reads]
        if not (answers and any(map(self._period.overlaps, spans))):
            return
        # A run's other days may be answered while this one waits for an archived month.
        if await audit.is_unanswered(self._connection, cause.seq, encode(task)):
            return
        journaled = [_unpacked(answer.body) for answer in answers]
        # The first answer may be an earlier run's, journaled while this one still waited for its readings.
        for up_to in sorted({answers[0].seq, answers[-1].seq}):
            rows = await book_rows(self._connection, task.reads, up_to)
            evidence = await self._legacies.evidence(task, history.at(cause.register), rows)
            again = _unpacked(all_markets().tasks[type(task)](task, evidence))
            if not all(changes(answer, again) for answer in journaled):
                return
        what = f"no journaled answer equals the {task.type_name()} of row {cause.seq}, done again"
        if legacy and cause.seq <= legacy.through:
            self._explain(name, f"{what} for {task.reads[0]} and on", legacy)
        else:
            self._differ(name, what)


def _unpacked(answer: Message) -> Any:
    """Two builds of zlib may pack the same rows differently, so a digest of the rows stands for them."""
    if isinstance(answer, DaySettled):
        lines = [replace(part, rows=sha256(zlib.decompress(part.rows)).digest()) for part in answer.lines]
        answer = replace(answer, lines=lines)
    return json.loads(encode(answer))

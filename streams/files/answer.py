"""What became of a file."""

from collections.abc import Iterable, Sequence
from typing import Literal

from msgspec import Struct

from infra.formats import limits
from infra.formats.out.acknowledgement import Outcome
from infra.formats.problems import FileRefused, Problem
from infra.formats.submission import Submission
from schemas.calendar import EARLIEST, stamp
from schemas.notices import Ack


class FileProblem(Struct):
    where: str
    detail: str
    reason: str
    series: str | None = None


class FileAnswer(Struct, kw_only=True):
    """A file's fate, with every problem found and the place of each."""

    status: Outcome
    kind: str = ""
    messages: dict[str, int] = {}
    accepted: int = 0  # acks: a balancing message has one for each interval
    rejected: int = 0
    repeats: int = 0  # messages that had been received before
    problems: list[FileProblem] = []
    unlisted_problems: int = 0
    notes: list[str] = []
    acknowledgement: str | None = None  # the XML answer to an XML document

    def listed(self) -> list[Problem]:
        return [Problem(problem.where, problem.detail, problem.reason, problem.series) for problem in self.problems]


def refused_answer(refused: FileRefused) -> FileAnswer:
    problems = [FileProblem(*problem) for problem in refused.problems]
    return FileAnswer(status="refused", problems=problems, unlisted_problems=refused.unlisted)


def unacked_answer(submission: Submission, status: Literal["valid", "stored"]) -> FileAnswer:
    return FileAnswer(status=status, kind=submission.kind, messages=dict(submission.counts), notes=submission.notes)


def acked_answer(submission: Submission, acks: Sequence[Iterable[Ack]], repeats: int) -> FileAnswer:
    """`acks` are those of each message that gets any, in order."""
    if repeats:
        how = "raise its revision number" if submission.document else "give it a label"
        submission.note(
            f"{repeats} of its messages had been received before: they changed nothing, and the answers are those "
            f"given then. To make the file count again, {how}"
        )
    answer = unacked_answer(submission, "stored")
    answer.repeats = repeats
    for item, own in zip(submission.items(acked_only=True), acks, strict=True):
        for ack in own:
            if ack.status == "accepted":
                answer.accepted += 1
                continue
            answer.rejected += 1
            detail = f"{stamp(ack.interval)}: {ack.detail}" if ack.interval else ack.detail or ""
            if len(answer.problems) >= limits.PROBLEMS_LISTED:
                answer.unlisted_problems += 1
                continue
            place, reason = item.places.get(ack.interval or EARLIEST, item.where), ack.reason or "invalid"
            by_series = [FileProblem(f"series {name[:60]}", detail, reason, name) for name in item.series]
            answer.problems += by_series or [FileProblem(place, detail, reason)]
    if answer.rejected:
        has_readings = len(acks) < len(submission)
        answer.status = "partly_accepted" if answer.accepted or has_readings else "rejected"
    elif answer.accepted:
        answer.status = "accepted"
    if answer.status == "partly_accepted" and not submission.document:
        answer.notes = [*answer.notes, "the market rejected only the rows listed: all the others are in force"]
    return answer

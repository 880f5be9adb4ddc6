"""What is wrong with a file: all of it at once, each with its place."""

from typing import NamedTuple

from infra.formats import limits
from schemas.errors import UserError


class Problem(NamedTuple):
    where: str  # a row and column, or a line; empty for the file as a whole
    text: str
    reason: str = "invalid"  # as in an ack
    series: str | None = None  # the id of the time series of a document

    def __str__(self) -> str:
        # Senders' text must not reach a terminal as control codes.
        return printable(f"{self.where}: {self.text}" if self.where else self.text)


class Received(NamedTuple):
    """What an answer to an XML document repeats of it."""

    id: str | None = None
    revision: str | None = None
    sender: str | None = None
    sender_scheme: str | None = None
    created: str | None = None


class FileRefused(UserError):
    """Nothing of the file is sent."""

    def __init__(self, problems: list[Problem], unlisted: int = 0) -> None:
        self.problems = problems
        self.unlisted = unlisted
        self.document: Received | None = None  # set for XML, which is answered in XML
        super().__init__("\n".join(self.lines()))

    def lines(self) -> list[str]:
        return [*map(str, self.problems), *([f"and at least {self.unlisted} more"] if self.unlisted else [])]


class Unreadable(ValueError):
    """One value cannot be read. Whoever knows its place makes a problem of it."""

    def __init__(self, text: str, reason: str = "invalid") -> None:
        super().__init__(text)
        self.reason = reason


def refusal(text: str, where: str = "", reason: str = "invalid") -> FileRefused:
    """For a problem after which there is no reading on."""
    return FileRefused([Problem(where, text, reason)])


class Problems:
    def __init__(self) -> None:
        self.listed: list[Problem] = []
        self.count = 0

    def add(self, where: str, text: str, reason: str = "invalid", series: str | None = None) -> None:
        self.count += 1
        if len(self.listed) < limits.PROBLEMS_LISTED:
            self.listed.append(Problem(where, text, reason, series))
        elif self.count >= limits.PROBLEMS_BEFORE_STOPPING:
            self.refuse_if_any()

    def refuse_if_any(self) -> None:
        if self.listed:
            raise FileRefused(self.listed, self.count - len(self.listed))


def printable(text: str) -> str:
    return text if text.isprintable() else "".join(letter if letter.isprintable() else "?" for letter in text)


def quoted(text: str) -> str:
    """A value as a problem shows it."""
    return f"'{text[:60]}…'" if len(text) > 60 else f"'{text}'"

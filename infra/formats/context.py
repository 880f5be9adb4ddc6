"""What a reader knows besides the file: the sender's options, and the register if there is one at hand."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, TypeAlias

from schemas.codes import BalancingTerms, Product
from schemas.message import Input
from schemas.reserves import TenderNotice

Locale: TypeAlias = Literal["ro", "en", "en-GB", "en-US"]
LOCALES: tuple[Locale, ...] = ("ro", "en", "en-GB", "en-US")
ROW_MINUTES = (15, 30, 60)


@dataclass(frozen=True)
class Options:
    """Answers to what a file leaves open."""

    locale: Locale | None = None
    day: date | None = None  # of a table that gives only interval numbers or clock times
    minutes: int | None = None  # the length of a row
    label: str = ""  # goes into the derived ids, so that content sent before counts as new
    terms: BalancingTerms | None = None  # of a bid document, in place of the register's
    product: Product | None = None  # of a bid document that names none
    tender: str | None = None  # of a document of capacity bids, in place of the auction that it names


@dataclass(frozen=True)
class Directory:
    """As much of the register as files refer to."""

    # For `participant`, `unit` and `metering_point`: the code that goes by each code, EIC, and code in small letters.
    codes: Mapping[str, Mapping[str, str]]
    loads: Set[str]
    dayahead_minutes: Callable[[date], int]
    balancing_terms: Callable[[date], BalancingTerms] = lambda day: "2020"


@dataclass(frozen=True)
class Context:
    options: Options = field(default_factory=Options)
    directory: Directory | None = None
    # Raises Unreadable for a message that the market would certainly reject.
    vet: Callable[[Input], None] = lambda message: None
    # Called now and then: with None while a table's rows are read, then with the share that has become messages.
    progress: Callable[[float | None], None] = lambda share: None
    # The codes and group names of the bids sent earlier by a participant, for a unit, a product and an interval.
    earlier_bids: Callable[[str, str, Product, datetime], Set[str]] = lambda *slot: frozenset()
    # The reserve tenders that are known to be for about that day.
    tenders: Callable[[date], Sequence[TenderNotice]] = lambda day: ()

    def code(self, kind: str, written: str) -> str:
        """What the register does not know is taken as a code itself."""
        codes = self.directory.codes[kind] if self.directory else {}
        return codes.get(written) or codes.get(written.lower(), written)

    def is_registered(self, kind: str, code: str) -> bool:
        return self.directory is not None and self.directory.codes[kind].get(code) == code

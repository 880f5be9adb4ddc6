"""What a check says, and which checks an operator has accepted."""

import os
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

import msgspec

from schemas.errors import UserError

Severity: TypeAlias = Literal["grave", "warning", "accepted", "note", "ok"]

ACCEPTABLE = (
    "replication",
    "min-insync",
    "unclean-election",
    "compaction",
    "retention",
    "message-size",
    "offsets-retention",
    "broker-version",
    "in-sync",
    "open-transactions",
    "clock-skew",
    "pooler",
    "durability",
    "standby",
)
_NAMED_TOPICS = 4


class Remark(NamedTuple):
    severity: Severity
    found: str
    action: str = ""
    topics: tuple[str, ...] = ()


class Finding(msgspec.Struct, frozen=True):
    check: str
    severity: Severity
    found: str
    action: str
    topics: tuple[str, ...] = ()

    def sentence(self) -> str:
        named = ", ".join(self.topics[:_NAMED_TOPICS])
        if len(self.topics) > _NAMED_TOPICS:
            named += f" and {len(self.topics) - _NAMED_TOPICS} more"
        return f"{self.found} Topics: {named}." if named else self.found


def findings_of(check: str, remarks: Iterable[Remark], otherwise: str) -> list[Finding]:
    """Remarks that differ only in their topics become one finding. With no remark, the check has passed."""
    topics: dict[tuple[Severity, str, str], list[str]] = {}
    for remark in remarks:
        topics.setdefault((remark.severity, remark.found, remark.action), []).extend(remark.topics)
    merged = [Finding(check, *said, tuple(sorted(set(names)))) for said, names in topics.items()]
    return merged or [Finding(check, "ok", otherwise, "")]


def accepted_checks() -> frozenset[str]:
    names = frozenset(filter(None, map(str.strip, os.environ.get("CUMPANA_ACCEPT", "").split(","))))
    if unknown := sorted(names.difference(ACCEPTABLE)):
        raise UserError(f"CUMPANA_ACCEPT names {unknown[0]!r}; it may name {', '.join(ACCEPTABLE)}")
    return names


def accepting(checks: frozenset[str], findings: Iterable[Finding]) -> list[Finding]:
    return [
        msgspec.structs.replace(finding, severity="accepted")
        if finding.check in checks and finding.severity in ("grave", "warning")
        else finding
        for finding in findings
    ]

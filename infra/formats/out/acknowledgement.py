"""Acknowledgement_MarketDocument (IEC 62325-451-1), the answer to an XML submission."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Literal, TypeAlias

from infra.formats.out.documents import Element, add, add_sender, document, document_id, serialised, to_second
from infra.formats.problems import Problem, Received, printable
from schemas.calendar import EARLIEST, LATEST, parse_stamp

# `refused`: nothing was sent. `valid`: only checked. `stored`: sent, and not or not yet acked.
Outcome: TypeAlias = Literal["refused", "valid", "stored", "accepted", "partly_accepted", "rejected"]

_OUTCOMES = {
    "refused": ("A02", "Message fully rejected"),
    "valid": ("A95", "Message checked and found valid; it was not sent"),
    "accepted": ("A01", "Message fully accepted"),
    "rejected": ("A02", "Message fully rejected"),
    "partly_accepted": ("A03", "Message contains errors at the time series level; the rest is accepted"),
    "stored": ("A95", "Message stored; the market has not answered yet. Send it again for the answer."),
}
_BREAKS_A_RULE = "A59"
_REASONS = {
    "A04": "wrong_interval",
    "A05": "not_authorised not_owner unknown_participant forbidden suspended not_eligible",
    "A22": "wrong_party",
    "A23": "wrong_area",
    "A41": "wrong_resolution",
    "A46": "signed",
    "A49": "wrong_position",
    "A51": "duplicate_id",
    "A55": "overlap",
    "A57": "gate_closed too_early gate_open",
    "A64": "unknown_unit",
    "A65": "exceeds_capacity price_out_of_range exceeds_need",
    "A68": "not_qualified",
    "A69": "missing",
    "A74": "unknown_tender",
    "A77": "unknown_bid",
    "A94": "unreadable",
}
_CODES = {reason: code for code, reasons in _REASONS.items() for reason in reasons.split()}


def acknowledgement(
    received: Received, outcome: Outcome, problems: Sequence[Problem], notes: Sequence[str], now: datetime
) -> bytes:
    root = document("Acknowledgement_MarketDocument", "urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:8:1")
    add(root, "mRID", document_id([received, outcome, now]))
    add(root, "createdDateTime", to_second(now))
    add_sender(root)
    scheme = "A10" if received.sender_scheme == "A10" else "A01"
    add(root, "receiver_MarketParticipant.mRID", printable(received.sender or "UNKNOWN")[:16], codingScheme=scheme)
    _add_received(root, received)
    by_series: dict[str, list[Problem]] = defaultdict(list)
    for problem in problems:
        if problem.series:
            by_series[problem.series].append(problem)
    for name, own in by_series.items():
        series = add(root, "Rejected_TimeSeries")
        add(series, "mRID", printable(name)[:60])
        for problem in own:
            _add_reason(series, _code(problem), str(problem))
    _add_reason(root, *_OUTCOMES[outcome])
    # Software that looks no further than the document's own reasons finds each code there once.
    codes: set[str] = set()
    for problem in problems:
        if not problem.series or _code(problem) not in codes:
            codes.add(_code(problem))
            _add_reason(root, _code(problem), str(problem))
    for note in notes:
        _add_reason(root, "A95", note)
    return serialised(root)


def _code(problem: Problem) -> str:
    return _CODES.get(problem.reason, _BREAKS_A_RULE)


def _add_reason(parent: Element, code: str, text: str) -> None:
    reason = add(parent, "Reason")
    add(reason, "code", code)
    add(reason, "text", printable(text)[:512])


def _add_received(root: Element, received: Received) -> None:
    """Only what the schema allows is repeated, so that the answer is valid whatever was received."""
    if received.id:
        add(root, "received_MarketDocument.mRID", printable(received.id)[:60])
    if re.fullmatch(r"[1-9][0-9]{0,2}", received.revision or ""):
        add(root, "received_MarketDocument.revisionNumber", received.revision)
    with suppress(ValueError, OverflowError):
        if EARLIEST <= (created := parse_stamp(received.created or "")) < LATEST:
            add(root, "received_MarketDocument.createdDateTime", to_second(created))

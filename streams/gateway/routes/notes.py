"""A settlement note with all its lines, as a file."""

import asyncio
from typing import cast

from aiohttp import web

from infra.notes.document import find_note, gather
from infra.notes.files import FORMATS
from schemas.calendar import month_span
from schemas.settlement import NoteKind
from streams.gateway.call import Call, attachment
from streams.gateway.parameters import Parameter
from streams.gateway.refusal import Refused
from streams.gateway.route import route

_MOST_RUNS = 1_000_000


@route(
    "GET",
    "/api/notes/{month}/{kind}/{party}",
    access="participant",
    parameters=[
        Parameter("month", "The delivery month.", "2026-05"),
        Parameter("kind", "The note of a BRP, or of a provider.", "brp", choices=("brp", "bsp")),
        Parameter("party", "Whose note.", "ALFA"),
        Parameter("run", "The run's number; by default, the latest.", "1"),
        Parameter("format", "The file's format; by default, JSON.", "xlsx", choices=tuple(FORMATS)),
    ],
    produces=[written.content_type for written in FORMATS.values()],
)
async def note(call: Call) -> web.StreamResponse:
    """A party's settlement note with all its lines.

    The CSV has one row for each line of money. The workbook's formulas recompute each line and each total.
    """
    month, kind, party = call.month(), cast(NoteKind, call.text("kind")), call.text("party")
    call.viewer.require_party(party)
    run = None if call.optional("run") is None else call.count("run", _MOST_RUNS)

    async def fetch(topic: str, key_prefix: str) -> list[bytes]:
        return await call.values(topic, month_span(month), key_prefix)

    found = await find_note(fetch, month, kind, party, run)
    if found is None:
        raise Refused(404, "not_found", f"there is no such {kind} note for {month}" + (f" in run {run}" if run else ""))
    document, suffix = await gather(fetch, found), call.optional("format") or "json"
    data = await asyncio.to_thread(FORMATS[suffix].write, document)
    return attachment(data, FORMATS[suffix].content_type, f"{document.file_stem}.{suffix}")

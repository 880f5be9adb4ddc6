"""Users' files in, and templates and ENTSO-E documents out."""

import asyncio
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from typing import IO, Any, cast

import msgspec
from aiohttp import web

from handlers.register.history import Register
from infra.formats.context import LOCALES, ROW_MINUTES, Context, Locale, Options
from infra.formats.out.acknowledgement import acknowledgement
from infra.formats.out.documents import XML_TYPE
from infra.formats.out.publications import NothingPublished, Span
from infra.formats.out.tables import CSV_TYPE, XLSX_TYPE
from infra.formats.out.templates import TEMPLATES, template
from infra.formats.problems import FileRefused, Received, Unreadable
from infra.formats.reading import read_file
from infra.formats.submission import Submission
from infra.formats.zones import HOME, ZONE_EICS
from infra.kafka.clients import KAFKA_OUTAGE
from infra.kafka.whole import send_whole
from schemas.calendar import DAY
from schemas.codes import PRODUCTS, Product
from schemas.message import Input
from streams.files.answer import FileAnswer, refused_answer, unacked_answer
from streams.files.delivery import answer_when_acked
from streams.files.earlier import Earlier
from streams.files.exports import BASES, DOCUMENTS, Basis, day_zone, export_document
from streams.files.vetting import Vetting, directory_of
from streams.gateway.call import JSON, Call, attachment, json_response
from streams.gateway.parameters import SPAN_PARAMETERS, Parameter
from streams.gateway.refusal import Refused
from streams.gateway.route import route
from streams.gateway.submission import present_mark_ms, require_sender

_DOCUMENT_DAYS = 93
_QUERY_SECONDS = 30
_FORBIDDEN = "forbidden"
# Two, so that a bid need not wait behind a long meter file, and many files at once cannot starve the feeds.
_READERS = ThreadPoolExecutor(2, "file-reader")


@route(
    "POST",
    "/api/files",
    access="participant",
    also=["dispatcher"],
    parameters=[
        Parameter("check", "Only check the file.", "true", choices=("true", "false")),
        Parameter("locale", "How to read 1,000 and 04/05/2026, where the table does not show it.", "ro", LOCALES),
        Parameter("day", "The day of a table that has only interval numbers or clock times.", "2026-05-04"),
        Parameter("minutes", "How long each row of a table lasts.", "60", choices=[str(n) for n in ROW_MINUTES]),
        Parameter("label", "Makes a table that was sent before count as new.", "second"),
        Parameter("product", "The product of a bid document that names none.", "mfrr", choices=PRODUCTS),
        Parameter("tender", "The reserve tender that a document's capacity bids are for.", "mfrr-up-0504"),
        Parameter("format", "Answer an XML document in JSON too.", "json", choices=("json",)),
    ],
    answers=FileAnswer,
    consumes=("application/octet-stream", CSV_TYPE, XLSX_TYPE, XML_TYPE),
    produces=(JSON, XML_TYPE),
)
async def upload(call: Call) -> web.StreamResponse:
    """Send a table or an XML document, whole or not at all.

    The body is the file itself, and its kind is recognised from its content. An XML document is answered with an
    Acknowledgement_MarketDocument. A file with errors gets status 422, or 403 if it holds another's messages.
    """
    if call.request.content_type.startswith("multipart/"):
        raise Refused(415, "bad_body", "send the file itself as the body, as curl's --data-binary does, not a form")
    options = Options(
        locale=cast(Locale | None, call.optional("locale")),
        day=call.day() if call.optional("day") else None,
        minutes=int(call.optional("minutes") or 0) or None,
        label=call.optional("label") or "",
        product=cast(Product | None, call.optional("product")),
        tender=call.optional("tender"),
    )
    loop = asyncio.get_running_loop()
    earlier = Earlier(
        lambda query: asyncio.run_coroutine_threadsafe(query(call.database), loop).result(_QUERY_SECONDS),
        call.viewer.participant,
    )
    with tempfile.TemporaryFile() as file:
        async for chunk in call.chunks(call.gateway.limits.upload_bytes):
            file.write(chunk)
        try:
            work = partial(_read, file, options, call, await call.register(), earlier)
            submission = await loop.run_in_executor(_READERS, work)
        except FileRefused as refused:
            forbidden = any(problem.reason == _FORBIDDEN for problem in refused.problems)
            return _reply(call, refused_answer(refused), refused.document, 403 if forbidden else 422)
    with submission:
        answer = unacked_answer(submission, "valid") if call.flag("check") else await _deliver(call, submission)
    return _reply(call, answer, submission.document, 202 if answer.status == "stored" else 200)


def _read(file: IO[bytes], options: Options, call: Call, register: Register, earlier: Earlier) -> Submission:
    vetting = Vetting(register, current=True)

    def vet(message: Input) -> None:
        try:
            require_sender(call.viewer, register, message)
        except Refused as refused:
            raise Unreadable(refused.problem.detail, _FORBIDDEN) from None
        vetting(message)

    directory = directory_of(register, call.viewer.participant)
    return read_file(file, Context(options, directory, vet, earlier_bids=earlier.bids, tenders=earlier.tenders))


async def _deliver(call: Call, submission: Submission) -> FileAnswer:
    mark_ms = await present_mark_ms(call)
    try:
        places = await send_whole(
            call.gateway.settings, submission.records(), len(submission), submission.size, mark_ms, call.sent_by
        )
    except KAFKA_OUTAGE as error:
        detail = f"Kafka did not confirm the file ({type(error).__name__}), which is stored whole or not at all"
        raise Refused(503, "kafka_unavailable", f"{detail}; it is safe to send it again") from None
    seconds = call.gateway.limits.ack_seconds
    return await answer_when_acked(call.database, submission, places, seconds, call.viewer.participant)


def _reply(call: Call, answer: FileAnswer, document: Received | None, status: int) -> web.Response:
    if document is not None:
        xml = acknowledgement(
            document, answer.status, answer.listed(), answer.notes, call.market_time or datetime.now(UTC)
        )
        if not call.optional("format"):
            return web.Response(body=xml, status=status, content_type=XML_TYPE)
        answer.acknowledgement = xml.decode()
    return json_response(answer, status)


@route(
    "GET",
    "/api/templates/{name}",
    access="public",
    parameters=[
        Parameter("name", "The kind of table.", "offers", choices=TEMPLATES),
        Parameter("format", "The file's format; by default CSV.", "xlsx", choices=("csv", "xlsx")),
        Parameter("locale", "The language of the headers; by default English.", "ro", choices=("en", "ro")),
    ],
    produces=(CSV_TYPE, XLSX_TYPE),
)
async def table_template(call: Call) -> web.StreamResponse:
    """A table to fill in and send. Its rows are examples, to be replaced."""
    name, form = call.text("name"), call.optional("format") or "csv"
    data = template(name, xlsx=form == "xlsx", romanian=call.optional("locale") == "ro")
    return attachment(data, XLSX_TYPE if form == "xlsx" else CSV_TYPE, f"{name}.{form}")


@route(
    "GET",
    "/api/documents/{type}",
    access="public",
    parameters=[
        Parameter("type", "Imbalance prices, volumes, prices of activated energy, day-ahead prices.", "A85", DOCUMENTS),
        *SPAN_PARAMETERS,
        Parameter("basis", "By default final figures where there are any, and else estimates.", "estimated", BASES),
        Parameter("zone", "The zone of an A44 document; by default RO.", HOME, choices=tuple(ZONE_EICS)),
    ],
    produces=(XML_TYPE,),
)
async def entsoe_document(call: Call) -> web.StreamResponse:
    """Published results as an ENTSO-E document, for up to 93 days. What is not published is absent."""
    kind = call.text("type")
    start, end = call.span(day_zone(kind))
    if end - start > _DOCUMENT_DAYS * DAY:
        raise Refused(400, "too_much", f"give a day, a month, or from and to up to {_DOCUMENT_DAYS} days apart")

    async def source(topic: str, span: Span) -> list[Mapping[str, Any]]:
        return [msgspec.json.decode(value) for value in await call.values(topic, span)]

    basis = cast(Basis, call.optional("basis") or "latest")
    try:
        export = await export_document(source, kind, (start, end), basis, call.optional("zone") or HOME)
    except NothingPublished as error:
        raise Refused(404, "not_found", str(error)) from None
    return attachment(export.data, export.content_type, f"{kind}_{start:%Y%m%d%H%M}-{end:%Y%m%d%H%M}.xml")

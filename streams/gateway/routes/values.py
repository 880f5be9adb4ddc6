"""A list route for every output topic."""

import asyncio
import base64
from datetime import datetime
from typing import Any, Generic, TypeVar

import msgspec
from aiohttp import web
from msgspec import Raw, Struct, inspect

from infra.formats.out.tables import CSV_TYPE, XLSX_TYPE
from infra.formats.out.topic_tables import topic_csv, topic_xlsx
from infra.postgres.reads.results import Span
from schemas.calendar import EARLIEST, LATEST, month_span
from schemas.codec import encode
from schemas.message import Output
from schemas.topics import OUTPUTS
from streams.gateway.access.caller import Caller, Role
from streams.gateway.access.visibility import may_read
from streams.gateway.call import JSON, Call, attachment, json_response
from streams.gateway.parameters import SPAN_PARAMETERS, Parameter
from streams.gateway.refusal import Refused, bad_parameter
from streams.gateway.route import route

_V = TypeVar("_V")

_PAGE = 1000
_LARGEST_PAGE = 10_000
_PAGE_BYTES = 4 * 1024 * 1024
# A page may stop short with a `next`, so that a filter which matches little cannot keep one request busy.
_BATCHES_SEARCHED = 200
_FILE_VALUES = 200_000
_FILE_BYTES = 64 * 1024 * 1024

_PARAMETERS = (
    *SPAN_PARAMETERS,
    Parameter("key", "Only keys that start with this.", "2026-05-04T10"),
    Parameter("order", "By time, then key.", "desc", choices=("asc", "desc")),
    Parameter("limit", f"The most values in a page: {_PAGE} by default, up to {_LARGEST_PAGE}.", "100"),
    Parameter("page", "Where the page starts, as `next` gives it.", ""),
    Parameter("format", "A file holds all pages, unless `limit` is given.", "csv", choices=("json", "csv", "xlsx")),
)


class Page(Struct, Generic[_V]):
    """The latest value of each key. `next` is null on the last page; a feed opened at `cursor` misses no change."""

    items: list[_V]
    next: str | None
    cursor: str


class _Listing:
    def __init__(self, kind: type[Output]) -> None:
        self._kind = kind
        info = inspect.type_info(kind)
        assert isinstance(info, inspect.StructType)
        fields = {field.encode_name: field.type for field in info.fields}
        self._monthly = "month" in fields and not fields.keys() & {"interval", "start", "day"}
        taken = {parameter.name for parameter in _PARAMETERS}
        self.filters = [f for name, held in fields.items() if name not in taken and (f := _filter(name, held))]

    async def answer(self, call: Call) -> web.StreamResponse:
        form = call.optional("format") or _accepted_format(call.request)
        if form == "json":
            return await self._answer_as(form, call)
        async with call.gateway.file_turns.of(call.caller):
            return await self._answer_as(form, call)

    async def _answer_as(self, form: str, call: Call) -> web.StreamResponse:
        topic = self._kind.topic
        if form == "json" or call.optional("limit"):
            limit = call.count("limit", _LARGEST_PAGE) if call.optional("limit") else _PAGE
            values, after = await self._search(call, limit, _PAGE_BYTES)
        else:
            values, after = await self._search(call, _FILE_VALUES, _FILE_BYTES)
            if after:
                raise Refused(400, "too_much", "this is too much for one file: ask for less time, or give a limit")
        following = _page_url(call, after) if after else None
        if form == "json":
            response = json_response(Page([Raw(value) for value in values], following, str(call.cursor)))
        else:
            write, content_type = (topic_csv, CSV_TYPE) if form == "csv" else (topic_xlsx, XLSX_TYPE)
            data = await asyncio.to_thread(lambda: write(topic, [msgspec.json.decode(value) for value in values]))
            response = attachment(data, content_type, f"{topic}.{form}")
        if following:
            response.headers["Link"] = f'<{following}>; rel="next"'
        return response

    async def _search(self, call: Call, limit: int, most_bytes: int) -> tuple[list[bytes], tuple[datetime, str] | None]:
        wanted = {f.name: text for f in self.filters if (text := call.optional(f.name)) is not None}
        search = self._kind.topic, self._span(call), call.optional("key") or "", call.optional("order") == "desc"
        after, size = _page_start(call), 0
        found: list[bytes] = []
        for _ in range(_BATCHES_SEARCHED):
            room = limit - len(found)
            values, later = await call.batch(*search, after, _PAGE if wanted else min(room, _LARGEST_PAGE))
            places = [place for place, value in enumerate(values) if not wanted or _matches(value, wanted)]
            if len(places) > room:
                # Read again up to the last match that fits, which is where the next page starts.
                values, later = await call.batch(*search, after, places[room - 1] + 1)
                places = [place for place, value in enumerate(values) if _matches(value, wanted)]
            found += [values[place] for place in places]
            after, size = later, size + sum(len(values[place]) for place in places)
            if after is None or len(found) >= limit or size >= most_bytes:
                break
        return found, after

    def _span(self, call: Call) -> Span:
        span = call.span(self._kind.day_zone)
        if self._monthly and call.optional("day"):
            return month_span(f"{call.day():%Y-%m}", self._kind.day_zone)
        return span


def _filter(name: str, held: inspect.Type) -> Parameter | None:
    """Words and flags can be matched, and any single value can be asked to be null."""
    members = held.types if isinstance(held, inspect.UnionType) else (held,)
    kinds = [member.type if isinstance(member, inspect.Metadata) else member for member in members]
    choices: list[str] = []
    for kind in kinds:
        match kind:
            case inspect.StrType():
                return Parameter(name, "Only values with this in that field.", "ALFA")
            case inspect.LiteralType():
                choices += map(str, kind.values)
            case inspect.BoolType():
                choices += ["true", "false"]
            case inspect.NoneType():
                choices.append("null")
    return Parameter(name, "Only values with this in that field.", choices[0], choices) if choices else None


def _matches(value: bytes, wanted: dict[str, str]) -> bool:
    fields = msgspec.json.decode(value, type=dict[str, Raw])
    held = ((msgspec.json.decode(fields.get(name, b"null")), text) for name, text in wanted.items())
    return all(text == (field if isinstance(field, str) else encode(field).decode()) for field, text in held)


def _accepted_format(request: web.Request) -> str:
    return "csv" if request.headers.get("Accept", "").startswith(CSV_TYPE) else "json"


def _page_url(call: Call, after: tuple[datetime, str]) -> str:
    try:
        url = call.request.url.update_query(page=base64.urlsafe_b64encode(encode(after)).decode())
    except ValueError:
        raise bad_parameter("the Host header", call.request.host, "a host name and an optional port") from None
    secure = call.gateway.limits.proxies and call.request.headers.get("X-Forwarded-Proto") == "https"
    return str(url.with_scheme("https") if secure else url)


def _page_start(call: Call) -> tuple[datetime, str] | None:
    if not (text := call.optional("page")):
        return None
    try:
        at, key = msgspec.json.decode(base64.urlsafe_b64decode(text), type=tuple[datetime, str])
        if at.tzinfo and EARLIEST.year - 1 <= at.year <= LATEST.year and "\x00" not in key:
            return at, key
    except (ValueError, msgspec.DecodeError):
        pass
    raise bad_parameter("page", text, "as `next` gave it")


def _least_reader(topic: str) -> Role:
    if may_read(Caller(), topic):
        return "public"
    return "participant" if OUTPUTS[topic].audience == "owner" else "operator"


def _declare(kind: type[Output]) -> None:
    listing = _Listing(kind)
    page: Any = Page
    route(
        "GET",
        f"/api/{kind.topic}",
        access=_least_reader(kind.topic),
        parameters=[*_PARAMETERS, *listing.filters],
        answers=page[kind],
        produces=(JSON, CSV_TYPE, XLSX_TYPE),
        description=kind.__doc__ or f"The values of {kind.topic}.",
    )(listing.answer)


for _kind in OUTPUTS.values():
    _declare(_kind)

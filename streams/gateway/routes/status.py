"""Who the caller is, what time it is, and who takes part."""

from datetime import datetime

from aiohttp import web
from msgspec import Struct
from msgspec.structs import asdict

from infra.postgres.reads.results import first_estimates
from schemas.calendar import LATEST, day_span
from schemas.register import Participant, Unit
from schemas.register import Role as MarketRole
from schemas.topics import INPUT_TOPICS, OUTPUTS
from streams.gateway.access.caller import Role
from streams.gateway.access.permissions import senders
from streams.gateway.access.visibility import may_read
from streams.gateway.call import Call, json_response
from streams.gateway.market_clock import MarketClock, market_clock
from streams.gateway.parameters import Parameter
from streams.gateway.route import route
from streams.gateway.submission import least_writer

# An estimate is due within 30 minutes of its interval's end (Order 127/2021, Art. 188).
LATENESS_LIMIT_SECONDS = 1800


class Identity(Struct):
    """`name` is the participant's, or else the token's label. `expires_at` is in real time."""

    role: Role
    participant: str | None
    name: str | None
    reads: list[str]
    writes: list[str]
    expires_at: datetime | None = None


class Lateness(Struct):
    interval: datetime
    published_at: datetime
    lateness_seconds: float


class Status(MarketClock, kw_only=True):
    lateness_limit_seconds: int
    lateness: list[Lateness]
    cursor: str


class ParticipantName(Struct):
    code: str
    name: str
    roles: list[MarketRole]


class RegisterNames(Struct):
    participants: list[ParticipantName]
    units: list[Unit]


@route("GET", "/api/me", access="public", answers=Identity)
async def me(call: Call) -> web.StreamResponse:
    """Who the token says you are, and the topics that you may read and write."""
    viewer, name = call.viewer, call.token.label if call.token else None
    if viewer.participant:
        participant = (await call.register()).nearest(Participant, viewer.participant, call.market_time or LATEST)
        name = participant.name if participant else None
    reads = sorted(topic for topic in OUTPUTS if may_read(viewer, topic))
    writes = [topic for topic in INPUT_TOPICS if viewer.role in senders(least_writer(topic))]
    expires_at = call.token.expires_at if call.token else None
    return json_response(Identity(viewer.role, viewer.participant, name, reads, writes, expires_at))


@route(
    "GET",
    "/api/status",
    access="public",
    parameters=[Parameter("day", "The day whose lateness is listed; by default, the market's.", "2026-05-04")],
    answers=Status,
)
async def status(call: Call) -> web.StreamResponse:
    """The market's time, the running interval, the next gate, and how late each estimate was first published."""
    now = market_clock(call.gateway.platform.clock, call.market_time, await call.register())
    day = call.day() if call.optional("day") else now.day
    lateness = [Lateness(*row) for row in await first_estimates(call.database, day_span(day))] if day else []
    return json_response(
        Status(**asdict(now), lateness_limit_seconds=LATENESS_LIMIT_SECONDS, lateness=lateness, cursor=str(call.cursor))
    )


@route("GET", "/api/register", access="public", answers=RegisterNames)
async def register_names(call: Call) -> web.StreamResponse:
    """Every participant's name and roles, and your own units; for an operator, all units. All as they stand now."""
    register, viewer, now = await call.register(), call.viewer, call.market_time or LATEST
    parties = (register.nearest(Participant, last.code, now) or last for last in register.every(Participant))
    participants = [ParticipantName(party.code, party.name, party.roles) for party in parties]
    current = (register.nearest(Unit, last.code, now) or last for last in register.every(Unit))
    units = [unit for unit in current if viewer.operator or unit.participant == viewer.participant]
    return json_response(RegisterNames(participants, units))

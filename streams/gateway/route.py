"""The route table. What a route declares is enforced, documented in OpenAPI, and tested for isolation."""

import importlib
import inspect
import pkgutil
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from aiohttp import web

from streams.gateway import routes
from streams.gateway.access.permissions import ROLES, Role, readers, senders

if TYPE_CHECKING:
    from streams.gateway.call import Call

Handler: TypeAlias = Callable[["Call"], Awaitable[web.StreamResponse]]

JSON = "application/json"


@dataclass(frozen=True)
class Parameter:
    """One named in the path stands there; any other is in the query."""

    name: str
    description: str
    example: str
    choices: Sequence[str] = ()
    required: bool = False


SPAN_PARAMETERS = (
    Parameter("interval", "Only the 15-minute interval that starts then.", example="2026-05-04T10:00:00Z"),
    Parameter("day", "Only that day.", example="2026-05-04"),
    Parameter("month", "Only that month.", example="2026-05"),
    Parameter("from", "Only from this time on.", example="2026-05-04T00:00:00Z"),
    Parameter("to", "Only before this time.", example="2026-05-05T00:00:00Z"),
)


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    access: Role  # the least role that may call it
    handler: Handler
    description: str
    parameters: Sequence[Parameter]
    section: str
    takes: Any  # the type of a JSON body
    answers: Any
    consumes: Sequence[str]
    produces: Sequence[str]
    also: Sequence[Role] = ()

    @property
    def roles(self) -> tuple[Role, ...]:
        """All that may call it."""
        usual = readers(self.access) if self.method == "GET" else senders(self.access)
        return tuple(role for role in ROLES if role in usual or role in self.also)

    def in_path(self, parameter: Parameter) -> bool:
        return f"{{{parameter.name}}}" in self.path


_DECLARED: dict[tuple[str, str], Route] = {}


def route(
    method: Literal["GET", "POST"],
    path: str,
    *,
    access: Role,
    parameters: Sequence[Parameter] = (),
    takes: Any = None,
    answers: Any = None,
    consumes: Sequence[str] = (),
    produces: Sequence[str] = (JSON,),
    description: str | None = None,
    also: Sequence[Role] = (),
) -> Callable[[Handler], Handler]:
    """Declare a route. Its description is the handler's docstring, unless one is given.

    `also` names roles that may call it though `access` leaves them out.
    """

    def declare(handler: Handler) -> Handler:
        text = description or inspect.getdoc(handler)
        if not text or (method, path) in _DECLARED:
            raise TypeError(f"{method} {path} must be declared once, with a description")
        section = handler.__module__.rpartition(".")[2]
        body = consumes or ((JSON,) if takes else ())
        declared = Route(method, path, access, handler, text, parameters, section, takes, answers, body, produces, also)
        if path.count("{") != sum(map(declared.in_path, parameters)):
            raise TypeError(f"{method} {path} must declare each parameter of its path")
        _DECLARED[method, path] = declared
        return handler

    return declare


@cache
def all_routes() -> list[Route]:
    for module in pkgutil.iter_modules(routes.__path__):
        importlib.import_module(f"{routes.__name__}.{module.name}")
    return sorted(_DECLARED.values(), key=lambda declared: (declared.section, declared.path, declared.method))

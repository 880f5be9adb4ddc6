"""The route table. What a route declares is enforced, documented in OpenAPI, and tested for isolation."""

import inspect
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from aiohttp import web

from streams.gateway.access.permissions import ROLES, Role, readers, senders
from streams.gateway.call import JSON, Call
from streams.gateway.parameters import Parameter

Handler: TypeAlias = Callable[[Call], Awaitable[web.StreamResponse]]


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


def declared_routes() -> list[Route]:
    """Those of the modules that have been imported."""
    return sorted(_DECLARED.values(), key=lambda declared: (declared.section, declared.path, declared.method))

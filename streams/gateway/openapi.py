"""The OpenAPI document, made from the route table."""

import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import Any

import msgspec

from streams.gateway.refusal import Problem
from streams.gateway.route import JSON, Route

Document = dict[str, Any]

_SECURITY: dict[str, list[Document]] = {
    "public": [{}, {"token": []}],
    "participant": [{"token": []}],
    "operator": [{"token": []}],
}
_MONITORING = {
    "/healthz": "200 while the process is alive.",
    "/readyz": "200 while Kafka and PostgreSQL can be reached, else 503 with the reason.",
    "/metrics": "Prometheus metrics.",
}


def schemas_of(kinds: Iterable[Any], reference: str) -> tuple[dict[Any, Document], Document]:
    """The JSON Schema of each type, and the named schemas that those refer to."""
    distinct = list(dict.fromkeys(kinds))
    schemas, components = msgspec.json.schema_components(distinct, ref_template=reference)
    return dict(zip(distinct, schemas, strict=True)), components


def openapi(routes: Sequence[Route]) -> Document:
    kinds = [Problem, *(kind for route in routes for kind in (route.takes, route.answers) if kind)]
    schemas, components = schemas_of(kinds, "#/components/schemas/{name}")
    paths: Document = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    for path, summary in _MONITORING.items():
        paths[path] = {"get": {"tags": ["monitoring"], "summary": summary, "responses": {"200": {"description": "OK"}}}}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Cumpana",
            "version": version("cumpana"),
            "description": "Romania's electricity balancing market in real time. Without a token you are the public.",
        },
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }


def _operation(route: Route, schemas: dict[Any, Document]) -> Document:
    def content(media_types: Sequence[str], kind: Any) -> Document:
        return {media: {"schema": schemas[kind]} if kind and media == JSON else {} for media in media_types}

    summary, _, description = route.description.partition("\n\n")
    operation = {
        "operationId": re.sub(r"\W+", "_", route.method.lower() + route.path.removeprefix("/api")).strip("_"),
        "tags": [route.section],
        "summary": " ".join(summary.split()),
        "description": " ".join(description.split()),
        "x-least-role": route.access,
        "security": _SECURITY[route.access],
        "parameters": [
            {
                "name": parameter.name,
                "in": "path" if route.in_path(parameter) else "query",
                "required": parameter.required or route.in_path(parameter),
                "description": parameter.description,
                "schema": {"type": "string"} | ({"enum": list(parameter.choices)} if parameter.choices else {}),
            }
            | ({"example": parameter.example} if parameter.example else {})
            for parameter in route.parameters
        ],
        "responses": {
            "2XX" if route.method == "POST" else "200": {
                "description": "OK",
                "content": content(route.produces, route.answers),
            },
            "default": {"description": "An error, with its cause.", "content": content([JSON], Problem)},
        },
    }
    if route.consumes:
        operation["requestBody"] = {"required": True, "content": content(route.consumes, route.takes)}
    return operation

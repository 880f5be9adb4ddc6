"""The OpenAPI document, made from the route table."""

import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from schemas.balancing_results import MeritOrder
from streams.gateway.call import JSON
from streams.gateway.description.json_schema import Document, schemas_of
from streams.gateway.refusal import Problem
from streams.gateway.route import Route

_MONITORING = {
    "/healthz": "200 while the process is alive.",
    "/readyz": "200 while Kafka and PostgreSQL can be reached, else 503 with the reason.",
    "/metrics": "Prometheus metrics.",
}


def openapi(routes: Sequence[Route]) -> Document:
    answers = [Problem, *(route.answers for route in routes if route.answers)]
    takes = (route.takes for route in routes if route.takes)
    schemas, components = schemas_of(takes, answers, "#/components/schemas/{name}")
    # The gateway takes the names out of others' steps.
    step = components[components[MeritOrder.__name__]["properties"]["steps"]["items"]["$ref"].rpartition("/")[2]]
    step["properties"]["unit"] = {"anyOf": [{"type": "string"}, {"type": "null"}]}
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
        "x-roles": list(route.roles),
        "security": [{}, {"token": []}] if route.access == "public" else [{"token": []}],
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

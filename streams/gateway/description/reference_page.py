"""The OpenAPI document as a page that needs no script."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from html import escape

from streams.gateway.access.permissions import ROLES, Role, in_words
from streams.gateway.description.json_schema import Document

STYLE = """
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif; }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2rem; text-transform: capitalize; }
details, section { border-top: 1px solid #8885; padding: .4rem 0; }
summary { cursor: pointer; }
summary code { font-weight: 600; margin-right: .6rem; }
small { float: right; opacity: .75; }
table { border-collapse: collapse; margin: .5rem 0; }
td, th { padding: .15rem 1.2rem .15rem 0; text-align: left; vertical-align: top; }
"""


def reference_page(document: Document) -> str:
    sections = defaultdict(list)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            sections[operation["tags"][0]].append(_operation(method.upper(), path, operation))
    types = (_named_type(name, schema) for name, schema in sorted(document["components"]["schemas"].items()))
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        '<title>Cumpana API</title><link rel="stylesheet" href="/docs.css"><h1>Cumpana API</h1>'
        f"<p>{escape(document['info']['description'])} Send <code>Authorization: Bearer TOKEN</code>. "
        'For programs: <a href="/openapi.json">openapi.json</a>.</p>'
        + "".join(f"<h2>{escape(name)}</h2>{''.join(operations)}" for name, operations in sections.items())
        + f"<h2>Types</h2>{''.join(types)}</html>"
    )


def _operation(method: str, path: str, operation: Document) -> str:
    parameters = [
        (_prose(f"`{p['name']}`{' (required)' * p['required']}"), _prose(p["description"]), _type(p["schema"]))
        for p in operation.get("parameters", ())
    ]
    answer = next(iter(operation["responses"].values()))
    bodies = [
        (label, escape(media), _type(content["schema"]) if content else "")
        for label, body in (("Takes", operation.get("requestBody", {})), ("Answers", answer))
        for media, content in body.get("content", {}).items()
    ]
    return (
        f"<details><summary><small>{_callers(tuple(operation.get('x-roles', ROLES)))}</small>"
        f"<code>{method} {escape(path)}</code> {_prose(operation['summary'])}</summary>"
        f"<p>{_prose(operation.get('description', ''))}</p>{_table(parameters)}{_table(bodies)}</details>"
    )


def _callers(roles: tuple[Role, ...]) -> str:
    return {ROLES: "anyone", ROLES[1:]: "needs a token"}.get(roles) or in_words(roles)


def _named_type(name: str, schema: Document) -> str:
    fields = [
        (_prose(f"`{field}`"), _type(held), "" if field in schema.get("required", ()) else "optional")
        for field, held in schema.get("properties", {}).items()
    ]
    about = _prose(schema.get("description", ""))
    return f'<section id="{escape(name)}"><h3>{escape(name)}</h3><p>{about}</p>{_table(fields)}</section>'


def _type(schema: Document) -> str:
    if "$ref" in schema:
        name = escape(schema["$ref"].rpartition("/")[2])
        return f'<a href="#{name}">{name}</a>'
    if "anyOf" in schema:
        return " or ".join(map(_type, schema["anyOf"]))
    if "enum" in schema:
        return ", ".join(f"<code>{escape(json.dumps(value))}</code>" for value in schema["enum"])
    if schema.get("items"):
        return f"list of {_type(schema['items'])}"
    if schema.get("additionalProperties"):
        return f"map to {_type(schema['additionalProperties'])}"
    return escape(schema.get("format") or schema.get("type", "any"))


def _prose(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _table(rows: Iterable[Iterable[str]]) -> str:
    return "<table>" + "".join(f"<tr><td>{'<td>'.join(cells)}" for cells in rows) + "</table>"

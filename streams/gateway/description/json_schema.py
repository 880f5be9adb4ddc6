"""JSON Schema of the msgspec types, as they really travel."""

from collections.abc import Iterable
from typing import Any

import msgspec

Document = dict[str, Any]

_DECIMAL = {"type": "string", "format": "decimal"}


def schemas_of(inputs: Iterable[Any], outputs: Iterable[Any], reference: str) -> tuple[dict[Any, Document], Document]:
    """The schema of each type that comes in or goes out, and the named schemas that those refer to."""
    inputs = list(inputs)
    distinct = list(dict.fromkeys([*inputs, *outputs]))
    in_order, components = msgspec.json.schema_components(distinct, ref_template=reference)
    schemas = dict(zip(distinct, in_order, strict=True))
    for name in _reached([schemas[kind] for kind in inputs], components):
        components[name] = _taking_numbers(components[name])
    return schemas, components


def _taking_numbers(schema: Any) -> Any:
    """msgspec describes a decimal as it writes it, a string. A sender may write a JSON number too."""
    if isinstance(schema, list):
        return [_taking_numbers(member) for member in schema]
    if not isinstance(schema, dict):
        return schema
    if _DECIMAL.items() <= schema.items():
        return schema | {"type": ["string", "number"]}
    return {name: _taking_numbers(held) for name, held in schema.items()}


def _reached(schema: Any, components: Document) -> set[str]:
    if isinstance(schema, dict) and "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return {name} | _reached(components[name], components)
    members = schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ()
    return {name for member in members for name in _reached(member, components)}

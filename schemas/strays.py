"""Finds the fields of a message that its type does not have, so that none is passed over in silence."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import Any, NamedTuple

import msgspec
from msgspec import inspect

_NAMED = 10
_UNITS = ("mw", "mwh", "eur", "minutes", "days", "percent")


class Strays(NamedTuple):
    """One that looks like a field which the message lacks refuses it. Any other may be a newer sender's."""

    misspelt: bool
    detail: str


def _held_struct(kind: inspect.Type) -> inspect.StructType | None:
    """What a list or a mapping holds, if that has fields."""
    match kind:
        case inspect.ListType(item_type=inspect.StructType() as held):
            return held
        case inspect.DictType(value_type=inspect.StructType() as held):
            return held
        case inspect.UnionType():
            return next(filter(None, map(_held_struct, kind.types)), None)
    return None


def _holder(item: Any) -> Any:
    return list[item] | dict[str, item] | None


def _outline(kind: inspect.StructType) -> Any:
    """A type with the same field names, which refuses any other and reads no value."""
    fields: list[tuple[str, Any, Any]] = [(kind.tag_field, msgspec.Raw, None)] if kind.tag_field else []
    for field in kind.fields:
        inner = _held_struct(field.type)
        holds = _holder(_outline(inner)) if inner else msgspec.Raw
        fields.append((field.name, holds, msgspec.field(default=None, name=field.encode_name)))
    return msgspec.defstruct("Outline", fields, forbid_unknown_fields=True, gc=False)


@cache
def _described(kind: type) -> inspect.StructType:
    described = inspect.type_info(kind)
    assert isinstance(described, inspect.StructType)
    return described


@cache
def _strict(kind: type) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(_outline(_described(kind)))


def _likely(name: str, lacking: list[str]) -> str | None:
    """The same but for case, separators, swapped letters, a unit at the end, or a letter or so."""

    def plain(text: str) -> str:
        return "".join(filter(str.isalnum, text[:100].lower()))

    written, candidates = plain(name), {plain(field): field for field in lacking}
    for bare, field in candidates.items():
        stem, _, unit = field.rpartition("_")
        if sorted(bare) == sorted(written) or (unit in _UNITS and stem and plain(stem) == written):
            return field
    return next((candidates[close] for close in get_close_matches(written, candidates, 1, 0.8)), None)


def _unknown(kind: inspect.StructType, data: bytes | msgspec.Raw) -> Iterator[tuple[str, str | None]]:
    """Each unknown name, with the one that was probably meant."""
    try:
        given = msgspec.json.decode(data, type=dict[str, msgspec.Raw])
        fields = {field.encode_name: field for field in kind.fields}
        lacking = [name for name in fields if name not in given]
        for name, value in given.items():
            if name not in fields and name != kind.tag_field:
                yield name, _likely(name, lacking)
            elif name in fields and (inner := _held_struct(fields[name].type)):
                items = msgspec.json.decode(value, type=_holder(msgspec.Raw)) or ()
                for item in items.values() if isinstance(items, dict) else items:
                    yield from _unknown(inner, item)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return  # Whoever reads the message says what is wrong with it.


def strays_in(kind: type, data: bytes) -> Strays | None:
    try:
        _strict(kind).decode(data)
    except msgspec.ValidationError:
        found = dict(_unknown(_described(kind), data))
        if typos := [f"{name[:60]!r} is no field: did you mean {meant}?" for name, meant in found.items() if meant]:
            return Strays(True, " ".join(typos[:_NAMED]))
        if names := [repr(name[:60]) for name in found]:
            more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
            return Strays(False, f"left out unknown fields: {', '.join(names[:_NAMED])}{more}")
    return None

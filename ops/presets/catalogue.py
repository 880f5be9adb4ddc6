"""Reads a preset, which is a TOML file of this folder, and makes its messages."""

import tomllib
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from importlib.resources import files
from typing import Any

import msgspec

from handlers.journal.intake import fingerprint
from schemas.codec import decode_input, encode
from schemas.register import Registration

_FOLDER = files(__package__)
PRESETS = sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml"))


class Change(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    type: str
    from_: date = msgspec.field(name="from")
    values: dict[str, Any]
    source: str

    def message(self) -> Registration:
        """Its id comes from its content. So a second load is a repeat, and a corrected preset's change is new."""
        message = decode_input(Registration.topic, encode({"type": self.type, "from": self.from_, **self.values}))
        assert isinstance(message, Registration)
        message.id = f"preset-{self.from_}-{fingerprint(message)[:12]}"
        return message


def changes_of(name: str) -> list[Change]:
    """In the order of their days."""
    written = tomllib.loads(_FOLDER.joinpath(f"{name}.toml").read_text("utf-8"), parse_float=Decimal)
    return sorted(msgspec.convert(written["changes"], list[Change]), key=lambda change: change.from_)


def starting_on(day: date, changes: Sequence[Change]) -> list[Change]:
    """The same rules from that day on, and none before it."""
    moved = []
    for place, change in enumerate(changes):
        later = [other for other in changes[place + 1 :] if other.type == change.type and other.from_ <= day]
        if values := {k: v for k, v in change.values.items() if not any(k in other.values for other in later)}:
            moved.append(msgspec.structs.replace(change, from_=max(change.from_, day), values=values))
    return moved

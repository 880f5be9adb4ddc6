"""Codes, ids and the words that several markets share."""

import re
from functools import lru_cache
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

# A lookahead in place of a bare `$`, which in Python also matches before a final newline.
CODE_PATTERN = r"^[A-Za-z0-9_.-]{1,35}$(?!\n)"
Code: TypeAlias = Annotated[str, Meta(pattern=CODE_PATTERN)]
Id: TypeAlias = Annotated[str, Meta(pattern=r"^[^\x00-\x1f]{1,200}$(?!\n)")]
Text: TypeAlias = Annotated[str, Meta(pattern=r"^[^\x00]*$", max_length=2000)]
Month: TypeAlias = Annotated[str, Meta(pattern=r"^20[0-9]{2}-(0[1-9]|1[0-2])$(?!\n)")]

Direction: TypeAlias = Literal["up", "down"]
Product: TypeAlias = Literal["afrr", "mfrr", "rr"]
Tertiary: TypeAlias = Literal["mfrr", "rr"]
# What energy is traded as. Under the terms of 2024, `mfrr` is the scheduled activation.
Traded: TypeAlias = Literal["afrr", "mfrr", "mfrr_direct", "rr"]
ReserveProduct: TypeAlias = Literal["fcr", "afrr", "mfrr", "rr"]
BalancingTerms: TypeAlias = Literal["2020", "2024"]

DIRECTIONS: tuple[Direction, ...] = ("up", "down")
PRODUCTS: tuple[Product, ...] = ("afrr", "mfrr", "rr")
TERTIARY: tuple[Tertiary, ...] = ("mfrr", "rr")
TRADED: tuple[Traded, ...] = ("afrr", "mfrr", "mfrr_direct", "rr")
OPPOSITE: dict[Direction, Direction] = {"up": "down", "down": "up"}
SIGN: dict[Direction, int] = {"up": 1, "down": -1}

_EIC_ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"


@lru_cache(maxsize=16)
def first_non_code(texts: tuple[str, ...]) -> str | None:
    """For keys that come again in message after message, where matching each anew is most of the cost of reading."""
    return next((text for text in texts if not re.match(CODE_PATTERN, text)), None)


def is_eic(code: str) -> bool:
    """Whether this is an Energy Identification Code with the right check character."""
    if len(code) != 16 or code[-1] == "-" or any(character not in _EIC_ALPHABET for character in code):
        return False
    weighted = sum(_EIC_ALPHABET.index(character) * (16 - place) for place, character in enumerate(code[:15]))
    return code[-1] == _EIC_ALPHABET[36 - (weighted - 1) % 37]

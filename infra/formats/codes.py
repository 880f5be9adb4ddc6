"""The code of a party, a unit or a zone, as a file writes it."""

import re

from infra.formats.problems import Unreadable, quoted

_CODE = re.compile(r"[A-Za-z0-9_.-]{1,35}")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+")


def code(text: str) -> str:
    if _ROUNDED.fullmatch(text):
        raise Unreadable(f"{quoted(text)} is a long code that a spreadsheet has rounded: format the column as text")
    if not _CODE.fullmatch(text):
        raise Unreadable(f"{quoted(text)} is not a code: 1 to 35 letters, digits, -, _ or .")
    return str(text)

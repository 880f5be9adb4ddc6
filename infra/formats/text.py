"""Bytes to text, in whichever encoding the file was saved, and words as they are compared."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import IO

from infra.formats import limits
from infra.formats.problems import refusal

WINDOWS_1250 = "cp1250"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[^\x00-\x7f\udc80-\udcff]")


def fold(text: str) -> str:
    """Without case or diacritics, since people write România as ROMANIA too."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).lower()


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or that UTF-16's zero bytes give away."""
    if marked := next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None):
        return marked
    for encoding, high in (("utf-16-le", head[1:64:2]), ("utf-16-be", head[0:64:2])):
        if high.count(0) > len(high) * 3 // 4 and head[:64].count(0) < len(high) * 5 // 4:
            return encoding
    return None


def detect_encoding(file: IO[bytes]) -> str:
    """What the file marks; else UTF-8; else the code page of a Romanian Windows."""
    file.seek(0)
    if marked := marked_encoding(file.read(64)):
        return marked
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    right = wrong = 0
    while chunk := file.read(limits.MIB):
        if not (text := decoder.decode(chunk)).isascii():
            right += _DECODED.subn("", text)[1]
            wrong += _UNDECODED.subn("", text)[1]
    wrong += len(decoder.decode(b"", final=True))
    # A damaged UTF-8 file stays UTF-8, so that reading it names the line.
    return "utf-8" if right >= wrong else WINDOWS_1250


def lines(file: IO[bytes], encoding: str, longest: int = limits.LINE_CHARACTERS) -> Iterator[str]:
    """The file's lines from its start, each ending as Unix ends them."""
    file.seek(0)
    errors = "strict" if encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
    text = io.TextIOWrapper(file, encoding, errors)
    number = 0
    try:
        while line := text.readline(longest + 1):
            number += 1
            if len(line) > longest:
                raise refusal(f"the line is longer than the limit of {longest:,} characters", f"line {number}")
            if not line.isascii() and (stray := _UNDECODED.search(line)):
                byte = ord(stray[0]) - 0xDC00
                raise refusal(
                    f"byte 0x{byte:X} does not belong in the file's encoding, {encoding}: save it again as UTF-8",
                    f"line {number}",
                )
            yield line
    except UnicodeError:
        raise refusal(f"the file is not whole {encoding}: save it again as UTF-8", f"after line {number}") from None
    finally:
        if not file.closed:
            text.detach()

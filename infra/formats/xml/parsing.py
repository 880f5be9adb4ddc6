"""Parses XML within the limits. Nothing is fetched, and no entity is declared or expanded."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO
from xml.parsers import expat

from infra.formats import limits
from infra.formats.problems import Unreadable, quoted, refusal
from infra.formats.text import detect_encoding, lines

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
# Older ESS and ECAN documents name a DTD. That is dropped unread, so that no entity can count as declared in it.
_NAMED_DTD = re.compile(r"""<!DOCTYPE\s+[\w:.-]+\s+SYSTEM\s+["'][^"'<>\[]{0,300}\.dtd["']\s*>""")


class Node:
    """An element, without its namespace. Its value is its text, or its `v` attribute as in ESS and ECAN."""

    __slots__ = ("attributes", "children", "line", "name", "value")

    def __init__(self, name: str, attributes: dict[str, str] | None, line: int) -> None:
        self.name = name
        self.attributes = attributes
        self.line = line
        self.value = ""
        self.children: list[Node] | tuple[()] = ()

    @property
    def where(self) -> str:
        return f"line {self.line}"

    def attribute(self, name: str) -> str:
        return (self.attributes or {}).get(name, "").strip()

    def every(self, *names: str) -> Iterator["Node"]:
        return (child for child in self.children if child.name in names)

    def child(self, *names: str) -> "Node | None":
        """The names are those of one element in the different standards."""
        found = list(self.every(*names))
        if len(found) > 1:
            raise Unreadable(f"{self.name} has {found[1].name} more than once")
        return found[0] if found else None

    def text(self, *names: str) -> str:
        found = self.child(*names)
        return found.value if found else ""

    def needed(self, *names: str) -> str:
        if not (text := self.text(*names)):
            raise Unreadable(f"{self.name} has no {' or '.join(names)}", "missing")
        return text


def parse_xml(file: IO[bytes]) -> Node:
    if file.seek(0, 2) > limits.XML_BYTES:
        raise refusal(f"the document is larger than the limit of {limits.XML_BYTES // limits.MIB} MiB")
    text = "".join(lines(file, _encoding(file), limits.XML_BYTES))
    blank = len(text) - len(text := text.lstrip())
    head = _NAMED_DTD.sub(lambda found: "\n" * found[0].count("\n"), text[:2000], 1)
    builder = _Builder()
    try:
        builder.parser.Parse(head + text[2000:], True)
    except expat.ExpatError as error:
        where = f"line {error.lineno}{' after the blank ones' if blank else ''}, column {error.offset + 1}"
        raise refusal(f"the XML is not well formed: {expat.ErrorString(error.code)}", where, "unreadable") from None
    return next(iter(builder.open[0].children))


def _encoding(file: IO[bytes]) -> str:
    """An editor saves a file in another encoding and leaves its declaration, so that counts only for a code page."""
    found = detect_encoding(file)
    file.seek(0)
    if not (declared := _DECLARED.match(file.read(200))):
        return found
    file.seek(0)
    with suppress(UnicodeDecodeError):
        file.read().decode()
        return "utf-8"
    try:
        name = codecs.lookup(declared[1].decode()).name
        if name.startswith(("utf", "ascii")):
            return found
        if b"<a/>\\x41".decode(name) == "<a/>\\x41":
            return name
    except (LookupError, ValueError):
        pass
    raise refusal(f"the declared encoding {quoted(declared[1].decode())} is unknown: save the file as UTF-8", "line 1")


class _Builder:
    def __init__(self) -> None:
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        self.open = [Node("", None, 0)]
        self._text: list[str] = []
        self._count = 0

    def _stop(self, text: str) -> Exception:
        return refusal(text, f"line {self.parser.CurrentLineNumber}", "unreadable")

    def _doctype(self, *declaration: object) -> None:
        raise self._stop("a DOCTYPE is not allowed, since it can declare entities: remove it")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._count += 1
        if self._count > limits.XML_ELEMENTS:
            raise self._stop(f"the document has more than the limit of {limits.XML_ELEMENTS:,} elements")
        if len(self.open) > limits.XML_DEPTH:
            raise self._stop(f"elements are nested deeper than the limit of {limits.XML_DEPTH}")
        value = attributes.pop("v", "")
        node = Node(name.rpartition(":")[2], attributes or None, self.parser.CurrentLineNumber)
        node.value = value.strip()
        parent = self.open[-1]
        if isinstance(parent.children, list):
            parent.children.append(node)
        else:
            parent.children = [node]
        self.open.append(node)
        self._text.clear()

    def _characters(self, text: str) -> None:
        self._text.append(text)

    def _end(self, name: str) -> None:
        node = self.open.pop()
        if not node.children and not node.value:
            node.value = "".join(self._text).strip()
        self._text.clear()

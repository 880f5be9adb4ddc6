"""What the ENTSO-E documents that we write have in common."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from typing import TypeAlias

from lxml import etree

from schemas.calendar import stamp

Element: TypeAlias = etree._Element

XML_TYPE = "application/xml"
TSO_EIC = "10XRO-TEL------2"
SYSTEM_OPERATOR = "A04"


def document(name: str, namespace: str) -> Element:
    return etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})  # type: ignore[dict-item]


def add(parent: Element, name: str, text: object = None, **attributes: str) -> Element:
    child = etree.SubElement(parent, f"{{{etree.QName(parent).namespace}}}{name}", attributes)
    child.text = None if text is None else str(text)
    return child


def add_eic(parent: Element, name: str, eic: str) -> None:
    add(parent, name, eic, codingScheme="A01")


def add_sender(parent: Element) -> None:
    add_eic(parent, "sender_MarketParticipant.mRID", TSO_EIC)
    add(parent, "sender_MarketParticipant.marketRole.type", SYSTEM_OPERATOR)


def add_span(parent: Element, name: str, start: datetime, end: datetime) -> None:
    span = add(parent, name)
    add(span, "start", f"{start:%Y-%m-%dT%H:%MZ}")
    add(span, "end", f"{end:%Y-%m-%dT%H:%MZ}")


def to_second(moment: datetime) -> str:
    return stamp(moment.replace(microsecond=0))


def document_id(content: Iterable[object]) -> str:
    return hashlib.blake2b(repr(list(content)).encode(), digest_size=16).hexdigest()


def serialised(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)

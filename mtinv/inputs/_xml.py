"""XML in any encoding and schema version, with no entity ever fetched."""

import re
from collections.abc import Iterable, Iterator, Sequence

from lxml import etree

from mtinv.base import InputError

_SAFE = {"resolve_entities": False, "no_network": True, "remove_comments": True}


def _without_declaration(text: str) -> bytes:
    return re.sub(r"^\s*<\?xml[^>]*\?>", lambda match: "\n" * match[0].count("\n"), text).encode()


def parse_xml(text: str, source: object) -> etree._Element:
    """The root of decoded XML, whatever encoding its declaration still claims."""
    try:
        return etree.fromstring(_without_declaration(text), etree.XMLParser(**_SAFE))
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source}: broken XML: {error.msg}") from None


def elements_of(
    pieces: Iterable[str], names: Sequence[str], source: object
) -> Iterator[etree._Element]:
    """Each element with one of these names, as it ends. It is then emptied, to free its memory."""
    parser = etree.XMLPullParser(tag=["{*}" + name for name in names], **_SAFE)
    try:
        for number, piece in enumerate(pieces):
            parser.feed(piece.encode() if number else _without_declaration(piece))
            for _, element in parser.read_events():
                yield element
                element.clear()
        parser.close()
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source}: broken XML: {error.msg}") from None


def local_name(element: etree._Element) -> str:
    return etree.QName(element).localname


def children(element: etree._Element, name: str) -> list[etree._Element]:
    return element.findall("{*}" + name)


def text_at(element: etree._Element, path: str) -> str:
    """The text at a path such as ``time/value`` in any namespace, or an empty string."""
    return (element.findtext("/".join("{*}" + step for step in path.split("/"))) or "").strip()

"""XML in any encoding and schema version, with no entity ever fetched."""

import re

from lxml import etree

from mtinv.base import InputError


def parse_xml(text: str, source: object) -> etree._Element:
    """The root of decoded XML, whatever encoding its declaration still claims."""
    body = re.sub(r"^\s*<\?xml[^>]*\?>", lambda match: "\n" * match[0].count("\n"), text)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        return etree.fromstring(body.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source}: broken XML: {error.msg}") from None


def local_name(element: etree._Element) -> str:
    return etree.QName(element).localname


def children(element: etree._Element, name: str) -> list[etree._Element]:
    return element.findall("{*}" + name)


def text_at(element: etree._Element, path: str) -> str:
    """The text at a path such as ``time/value`` in any namespace, or an empty string."""
    return (element.findtext("/".join("{*}" + step for step in path.split("/"))) or "").strip()

"""The settings that made a site, kept in its output so that a review by folder keeps them."""

import json
from pathlib import Path
from typing import Any

from lxml import etree

from mtinv.base import InputError, read_bytes, write_atomic
from mtinv.settings import Settings, load_settings

_FILE = "site.json"
FORMAT_VERSION = 1


def keep_site_settings(output: Path, settings: Settings) -> None:
    content = {"format_version": FORMAT_VERSION, "site": settings.site.model_dump()}
    write_atomic(output / _FILE, json.dumps(content, indent=1))


def with_site_of(output: Path, settings: Settings) -> Settings:
    """Return the settings, with the title, agency and address of the site in this output."""
    if not (path := output / _FILE).exists():
        feed = output / "site" / "feed.xml"
        return load_settings(settings, site=_from_feed(feed)) if feed.exists() else settings
    try:
        content = json.loads(read_bytes(path))
        version, site = int(content["format_version"]), dict(content["site"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: damaged; give the site's settings with --config") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer mtinv")
    return load_settings(settings, site=site)


def _from_feed(path: Path) -> dict[str, Any]:
    """Releases 1.0 and 2.0 kept no such file, but their feed states all three."""
    try:
        feed = etree.fromstring(read_bytes(path))
    except etree.XMLSyntaxError:
        raise InputError(f"{path}: damaged; give the site's settings with --config") from None
    has_agency = not feed.findtext("{*}id", "").startswith("urn:mtinv::")
    address = next((link.get("href", "") for link in feed.iterfind("{*}link")), "")
    return {
        "title": feed.findtext("{*}title", "").rpartition(": ")[0],
        "agency": feed.findtext("{*}author/{*}name", "") if has_agency else "",
        "url": address.rpartition("/")[0],
    }

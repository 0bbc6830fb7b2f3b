"""The public site's pages, lists and feeds, and the archive of versions behind them.

Internal to mtinv.
"""

from ._archive import Archive, Filing
from ._identity import with_site_of
from ._pages import PAGES, event_files, static_files, templates
from ._site import Listing, Website
from ._story import story_of

__all__ = [
    "PAGES",
    "Archive",
    "Filing",
    "Listing",
    "Website",
    "event_files",
    "static_files",
    "story_of",
    "templates",
    "with_site_of",
]

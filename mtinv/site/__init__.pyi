from ._archive import Archive, Filing
from ._pages import PAGES, event_files, static_files, templates
from ._site import Listing

__all__ = ["PAGES", "Archive", "Filing", "Listing", "event_files", "static_files", "templates"]

"""Where libraries and other results are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """Give the folder of cached libraries: ``$MTINV_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("MTINV_CACHE") or user_cache_path("mtinv"))

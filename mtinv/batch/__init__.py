"""Whole catalogues on dask. Internal to mtinv."""

from ._batch import Batch
from ._outcomes import Filters
from ._reference import Entry, compare_with_reference, match_entries, read_reference

__all__ = ["Batch", "Entry", "Filters", "compare_with_reference", "match_entries", "read_reference"]

"""Whole catalogues on dask. Internal to mtinv."""

from ._batch import Batch
from ._outcomes import Filters
from ._reference import compare_with_reference, read_reference

__all__ = ["Batch", "Filters", "compare_with_reference", "read_reference"]

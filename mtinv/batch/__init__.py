"""Whole catalogues on dask. Internal to mtinv."""

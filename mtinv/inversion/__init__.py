"""Arrays in, fits out: selection, the search, screening by peers, uncertainty. Internal; no I/O."""

"""Control of threads: our matrices are too small for BLAS's own to help."""

import os
from contextlib import AbstractContextManager
from functools import cache

import numpy as np  # noqa: F401  (loads its BLAS, so that it can be limited)
from threadpoolctl import ThreadpoolController


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_blas_thread() -> AbstractContextManager[object]:
    """It also makes sums come out the same on any number of cores."""
    return _blas().limit(limits=1)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")

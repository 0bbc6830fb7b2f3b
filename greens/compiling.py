"""Compiles kernels with numba. A cache that is damaged or cannot be written only costs time."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from greens._folder import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


class _KernelCache(FunctionCache):
    """numba writes without fsync, so a power cut can leave any of its files empty or cut short."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _cache_for(function: Callable[..., Any]) -> _KernelCache | None:
    """Return a cache where numba would put it, else in our own cache folder, else None."""
    config: Any = numba.config
    chosen = config.CACHE_DIR
    try:
        for folder in (chosen, str(cache_folder() / "numba")):
            config.CACHE_DIR = folder
            with suppress(RuntimeError):  # numba has found no folder that it can write
                return _KernelCache(function)
        return None
    finally:
        config.CACHE_DIR = chosen


def compiled(function: Function) -> Function:
    """Compile a function on its first call. It releases the GIL, and divides as NumPy does."""
    kernel: Any = numba.njit(nogil=True, fastmath=True, error_model="numpy")(function)
    if (cache := _cache_for(function)) and hasattr(kernel, "_cache"):
        kernel._cache = cache  # numba has no public way to give a kernel another cache
    return cast(Function, kernel)


def kernel_cache_folder() -> str | None:
    """Return the folder that keeps the solver's kernels, or None if none can be written."""
    cache = _cache_for(compiled)
    return cache.cache_path if cache else None

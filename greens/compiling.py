"""Compiles kernels with numba. A cache that is damaged or cannot be written only costs time.

Each NumPy function that a kernel calls is compiled with it, and an assignment between arrays takes
seconds. So kernels are plain loops, and are given the arrays that they fill.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from greens._folder import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
# Without numba's runtime, a kernel cannot allocate, and so counts no references to arrays.
# A kernel's cache does not notice a change of these options: delete the .nbi files after one.
_njit: Any = partial(numba.njit, fastmath=True, error_model="numpy", _nrt=False)


class _KernelCache(FunctionCache):
    """numba writes without fsync, so a power cut can leave any of its files empty or cut short."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # The usual way first loads all of numba's compiler, which our kernels do not need.
            return self._load_overload(sig, target_context)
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
    kernel: Any = _njit(nogil=True, no_cfunc_wrapper=True)(function)
    if (cache := _cache_for(function)) and hasattr(kernel, "_cache"):
        kernel._cache = cache  # numba has no public way to give a kernel another cache
    return cast(Function, kernel)


def helper(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled, and cached, as a part of them."""
    return cast(Function, _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)(function))


class _FirstCompilation(event.Listener):
    def __init__(self, action: Callable[[], object]) -> None:
        self._actions = [action]

    def on_start(self, _: event.Event) -> None:
        while self._actions:
            self._actions.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


def before_compiling(action: Callable[[], object]) -> None:
    """Have ``action`` called once, if a kernel is not in the cache and has to be compiled."""
    event.register("numba:compile", _FirstCompilation(action))


def kernel_cache_folder() -> str | None:
    """Return the folder that keeps the solver's kernels, or None if none can be written."""
    cache = _cache_for(compiled)
    return cache.cache_path if cache else None

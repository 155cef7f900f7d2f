"""The decorators that compile a function with Numba. Only Numba's documented interface is used.

Numba optimises a kernel anew within each of its callers, and a run that has just compiled uses other copies
of it than a run that loads the cache. If the compiler could reorder sums, those runs would differ in their
last digits. So kernels keep to strict arithmetic, and only a function that calls none has ``REORDERING``.
"""

import functools
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.errors import NumbaError
from numba.extending import register_jitable

from pyfsfc.base.kernel_cache import announce, caching

Function = TypeVar("Function", bound=Callable[..., Any])

STRICT: dict[str, Any] = {"fastmath": False, "error_model": "numpy"}
# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
REORDERING: dict[str, Any] = STRICT | {"fastmath": {"reassoc", "contract", "nsz"}}


def compiled(function: Function, options: dict[str, Any] = STRICT, source: Path | None = None) -> Function:
    """Compile a function that Python calls, on first use. It releases the GIL, and is kept on disk.

    It may call any :func:`kernel` in the subpackage of ``source``, which is by default its own file.
    """

    @functools.cache
    def load() -> tuple[Any, Path | None]:
        with caching(function, source) as cache:
            return announce(numba.njit(cache=bool(cache), nogil=True, **options)(function)), cache

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        dispatcher, cache = load()
        return _repairing(cache, dispatcher, *arguments)

    return cast(Function, call)


def self_contained(function: Function) -> Function:
    """The same for a function that calls no kernel, and whose sums may therefore be reordered."""
    return compiled(function, REORDERING)


@functools.cache
def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that calls no kernel, for kernels to call by its address without copying it."""
    with caching(function) as cache:
        return _repairing(cache, numba.cfunc(signature, cache=bool(cache), **REORDERING), function)


def _repairing(cache: Path | None, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (NumbaError, MemoryError):
        raise
    except Exception:  # A truncated cache file raises errors of every type, and so does a full disk.
        if cache is None:
            raise
        shutil.rmtree(cache, ignore_errors=True)
        return function(*arguments)


def kernel(function: Function) -> Function:
    """Let compiled code call this function. Called from Python, it runs as plain Python."""
    return register_jitable(**STRICT)(function)


def elementwise(function: Function) -> Function:
    """Mark a brief kernel that is always inlined, so that a loop over it can use vector instructions."""
    return register_jitable(forceinline=True, **STRICT)(function)


def inlined(function: Function) -> Function:
    """Mark a kernel that has one caller, and that itself calls many others.

    Making it a part of its caller saves one round of optimising them all, and so shortens compilation.
    """
    return cast(Function, numba.njit(inline="always", **STRICT)(function))

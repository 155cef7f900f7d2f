"""The decorators that compile a function with Numba. Only Numba's documented interface is used.

Numba optimises a kernel anew within each of its callers, and a run that has just compiled uses other copies
of it than a run that loads the cache. If the compiler could reorder sums, those runs would differ in their
last digits. So kernels keep to strict arithmetic, and only a function that calls none has ``REORDERING``.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from pyfsfc.base.kernel_cache import announce, cached

Function = TypeVar("Function", bound=Callable[..., Any])

STRICT: dict[str, Any] = {"fastmath": False, "error_model": "numpy"}
# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
REORDERING: dict[str, Any] = STRICT | {"fastmath": {"reassoc", "contract", "nsz"}}


def compiled(function: Function, options: dict[str, Any] = STRICT, source: Path | None = None) -> Function:
    """Compile a function that Python calls, on first use. It releases the GIL, and is kept on disk.

    It may call any :func:`kernel` in the subpackage of ``source``, which is by default its own file.
    """
    dispatchers: dict[Any, Any] = {}

    def build(signature: tuple[Any, ...], cache: bool) -> Any:
        dispatcher = announce(numba.njit(cache=cache, nogil=True, **options)(function))
        try:
            dispatcher.compile(signature)
        except OSError:
            if not dispatcher.signatures:  # Otherwise only saving it failed, as on a full disk.
                raise
        return dispatcher

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if (kind := _kind(arguments)) not in dispatchers:
            signature = tuple(map(numba.typeof, arguments))
            dispatchers[kind] = cached(functools.partial(build, signature), function, signature, source)
        try:
            return dispatchers[kind](*arguments)
        except SystemError as error:  # Numba reports Ctrl-C so, if it comes while a struct is returned.
            raise (error.__cause__ if isinstance(error.__cause__, KeyboardInterrupt) else error) from None

    return cast(Function, call)


def _kind(value: Any) -> Any:
    """Tell structs of different classes apart, far more quickly than by their Numba types."""
    return tuple(map(_kind, value)) if isinstance(value, tuple) else getattr(value, "kind", type(value))


def self_contained(function: Function) -> Function:
    """The same for a function that calls no kernel, and whose sums may therefore be reordered."""
    return compiled(function, REORDERING)


@functools.cache
def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that calls no kernel, for kernels to call by its address without copying it."""
    return cached(
        lambda cache: numba.cfunc(signature, cache=cache, **REORDERING)(function), function, signature
    )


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

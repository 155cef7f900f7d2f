"""One way to compile a kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class _MendingCache(FunctionCache):
    """Numba's own cache lets a truncated file, or a full disk, end every later fit."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Damaged pickles raise errors of every type.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # Saving reads the index first, which may be damaged and read-only.
            super().save_overload(sig, data)


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the result on disk wherever there is a place to write."""
    kernel: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):
        kernel._cache = _MendingCache(function)  # as Numba's enable_caching does
    return kernel

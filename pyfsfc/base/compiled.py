"""The ways to compile a kernel."""

import functools
import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.types import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

# The Numba whose insides linking.py has been tried on. Any other gives the same results, but is slower to
# compile.
_IS_TRIED = numba.version_info.short == (0, 68)
if _IS_TRIED:
    from pyfsfc.base import linking

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


@functools.cache
def _digest(folder: Path) -> str:
    files = [Path(__file__), Path(__file__).with_name("linking.py"), *sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).hexdigest()


class _MendingCache(FunctionCache):
    """Numba's own cache lets a truncated file, or a full disk, end every later fit.

    It also watches only the file that defines a kernel, though the kernel holds a copy of all that it calls.
    This one watches that file's whole folder, so a kernel may call any other in or below its own folder.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._sources = _digest(Path(function.__code__.co_filename).parent)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), self._sources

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
    return _cached(_kernel(function))


def in_place(function: Function) -> Function:
    """The same for a kernel that makes no arrays, and that may call the three kinds below."""
    pipeline = linking.RootCompiler if _IS_TRIED else Compiler
    return _cached(_kernel(function, _nrt=False, pipeline_class=pipeline))


def inner(function: Function) -> Function:
    """Mark a kernel that makes no arrays, and that only other kernels may call. Its code is kept small."""
    return _callee(function, "noinline", "optsize")


def vectorised(function: Function) -> Function:
    """The same for a kernel with long loops, which repay vector instructions."""
    return _callee(function, "noinline")


def inlined(function: Function) -> Function:
    """The same for a kernel so brief that a call would cost more than it does."""
    return _callee(function, "alwaysinline")


def _callee(function: Function, *attributes: str) -> Any:
    pipeline = linking.callee_compiler(attributes) if _IS_TRIED else Compiler
    kernel = _kernel(function, _nrt=False, no_cpython_wrapper=True, pipeline_class=pipeline)
    if hasattr(kernel, "py_func"):  # Numba would compile it again for each constant passed to it.
        template = kernel.get_call_template
        kernel.get_call_template = lambda types, named: template(tuple(map(unliteral, types)), named)
    return kernel


def _kernel(function: Function, **options: Any) -> Any:
    return numba.njit(**_OPTIONS, **options)(function)


def _cached(kernel: Any) -> Any:
    if hasattr(kernel, "py_func"):
        with suppress(RuntimeError, OSError):
            kernel._cache = _MendingCache(kernel.py_func)  # as Numba's enable_caching does
    return kernel

"""Objects that compiled code takes by reference, through Numba's StructRef.

Numba passes a tuple of arrays as hundreds of separate arguments, and takes long to compile every such call.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, get_origin

from numba import types
from numba.experimental import structref
from numba.extending import overload_method

from pyfsfc.base.compiled import STRICT, Function, compiled

_METHODS: set[Callable[..., Any]] = set()


def method(function: Function) -> Function:
    """Let compiled code call this method of a :class:`Struct`."""
    _METHODS.add(function)
    return function


class Reference(structref.StructRefProxy):
    """A struct as a compiled function takes it. ``kind`` holds its class, and those of the structs within."""

    kind: tuple[Any, ...]


class Struct:
    """Compiled code sees the annotated attributes of a subclass, and the methods marked by :func:`method`."""

    numba_type: ClassVar[type]
    _names: ClassVar[list[str]]
    _pack: ClassVar[Callable[[tuple[Any, ...]], Any]]

    def __init_subclass__(cls) -> None:
        kinds = {
            name: kind for base in cls.__mro__[::-1] for name, kind in inspect.get_annotations(base).items()
        }
        cls._names = [name for name, kind in kinds.items() if get_origin(kind) is not ClassVar]
        # Numba's cache finds the type again by these names.
        names = {"__module__": cls.__module__, "__qualname__": f"{cls.__qualname__}.numba_type"}
        cls.numba_type = structref.register(type(cls.__name__, (types.StructRef,), names))
        structref.define_constructor(cls, cls.numba_type, cls._names)
        structref.define_boxing(cls.numba_type, Reference)
        for name, function in inspect.getmembers(cls, inspect.isfunction):
            if function in _METHODS:
                _add_method(cls.numba_type, name, function)

        def pack(values: tuple[Any, ...]) -> Any:
            return cls(*values)

        pack.__name__ = cls.__name__
        cls._pack = compiled(pack, source=Path(inspect.getfile(cls)))

    def reference(self) -> Any:
        """Give what a compiled function takes. It shares this object's arrays, and copies its numbers."""
        given = (getattr(self, name) for name in self._names)
        values = tuple(one.reference() if isinstance(one, Struct) else one for one in given)
        reference = type(self)._pack(values)
        reference.kind = (type(self), *(one.kind for one in values if isinstance(one, Reference)))
        return reference


def _add_method(numba_type: type, name: str, function: Callable[..., Any]) -> None:
    choose = functools.wraps(function)(lambda *_: function)  # Numba wants the method's own signature.
    options: dict[str, Any] = {"jit_options": STRICT}
    overload_method(numba_type, name, **options)(choose)

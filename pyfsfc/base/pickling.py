"""What keeps a pickle independent of where the code lives."""

from importlib import import_module
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def public(cls: Class) -> Class:
    """Have pickles find an instance's class as ``pyfsfc.Name``. Its state must hold no private class.

    The class keeps its own ``__module__``, through which ``inspect`` finds its source.
    """

    def __reduce_ex__(self: Any, protocol: int) -> Any:
        if type(self) is not cls:  # a user's subclass
            return object.__reduce_ex__(self, protocol)
        # From protocol 2 on, the default recipe is ``cls.__new__(cls, *arguments)``, and then the state.
        _, (_, *arguments), *state = object.__reduce_ex__(self, 2)  # type: ignore[str-unpack]
        return new_instance, (cls.__name__, *arguments), *state

    cls.__reduce_ex__ = __reduce_ex__  # type: ignore[assignment, method-assign]
    return cls


def new_instance(name: str, *arguments: Any) -> Any:
    """Give an empty instance of a public class. Pickles call this, so its name and arguments must stay."""
    cls = getattr(import_module("pyfsfc"), name)
    return cls.__new__(cls, *arguments)


new_instance.__module__ = "pyfsfc"


class Relic:
    """Stands for a private class that a pickle of model format 1 names, and holds what was pickled."""

    items: tuple[Any, ...]  # those of a named tuple

    def __new__(cls, *items: Any) -> "Relic":
        relic = super().__new__(cls)
        relic.items = items
        return relic

"""What keeps a pickle independent of where the code lives."""

from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def public(cls: Class) -> Class:
    """Have pickles name a class as ``pyfsfc.Name``. Its state must hold no private class either."""
    cls.__module__ = "pyfsfc"
    return cls


class Relic:
    """Stands for a private class that a pickle of model format 1 names, and holds what was pickled."""

    items: tuple[Any, ...]  # those of a named tuple

    def __new__(cls, *items: Any) -> "Relic":
        relic = super().__new__(cls)
        relic.items = items
        return relic

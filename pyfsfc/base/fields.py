"""Reading a part of a model file, with every type and shape checked."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

# Plain data and arrays: what a part of the model writes into the file.
Record = dict[str, Any]


class Fields:
    """A record that is not trusted. The file reports its ValueError or KeyError as damage."""

    def __init__(self, record: Mapping[str, Any]) -> None:
        self._record = record

    def has(self, name: str) -> bool:
        return self._record.get(name) is not None

    def require(self, condition: object, name: str) -> None:
        if not condition:
            raise ValueError(f"its {name!r} is not valid")

    def value(self, name: str, kind: type, choices: Collection[Any] = ()) -> Any:
        value = self._record[name]
        self.require(type(value) is kind and (not choices or value in choices), name)
        return value

    def number(self, name: str, least: float = -np.inf) -> float:
        value = self._record[name]
        self.require(type(value) in (int, float) and least <= value and np.isfinite(float(value)), name)
        return float(value)

    def texts(self, name: str) -> list[str]:
        """Give distinct texts."""
        texts = self.value(name, list)
        self.require(all(type(text) is str for text in texts) and len(set(texts)) == len(texts), name)
        return texts

    def array(self, name: str, *shape: int | None, kind: str = "f", least: float = -np.inf) -> Any:
        """None in the shape stands for any length."""
        array = self.value(name, np.ndarray)
        self.require(array.dtype.kind == kind and array.ndim == len(shape), name)
        sizes = zip(shape, array.shape, strict=True)
        self.require(all(wanted in (None, size) for wanted, size in sizes), name)
        self.require(np.isfinite(array).all() and (array >= least).all(), name)
        return array

    def rising(self, name: str, *shape: int | None) -> Any:
        """Give an array whose last axis has entries, and strictly increases."""
        array = self.array(name, *shape or [None])
        self.require(array.size and (np.diff(array) > 0).all(), name)
        return array

    def bounds(self, name: str) -> tuple[float, float] | None:
        if not self.has(name):
            return None
        low, high = map(float, self._record[name])
        self.require(-np.inf < low < high < np.inf, name)
        return low, high

    def part(self, name: str) -> "Fields":
        return Fields(self.value(name, dict))

    def parts(self, name: str) -> list["Fields"]:
        return [Fields(item) for item in self.value(name, list)]

"""A smoother's result."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from pyfsfc.base.arrays import Floats
from pyfsfc.base.pickling import public
from pyfsfc.io.panel import Panel


@public
class Curves(Panel):
    """``values`` is (subjects, features, times). ``times`` is (features, times): each has its own range.

    Dates count as days since 1970-01-01. Like a panel, it keeps its ids and names when it is split.
    """

    @property
    def values(self) -> Floats:
        return np.asarray(self._data)

    @property
    def times(self) -> Floats:
        return np.asarray(self._data.grids)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self), *self.times.shape

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __getitem__(self, positions: Any) -> Any:
        """An index that reaches past the subjects gives plain values."""
        is_deeper = isinstance(positions, tuple) and any(part is not Ellipsis for part in positions[1:])
        return self.values[positions] if is_deeper else super().__getitem__(positions)

    def __getattr__(self, name: str) -> Any:
        """The steps of a pipeline that expect an array get its ``reshape``, ``mean`` and the like."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"'Curves' object has no attribute {name!r}")
        return getattr(self.values, name)

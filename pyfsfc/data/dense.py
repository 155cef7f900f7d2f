"""Arrays of (subjects, features, times), read a few features at a time from wherever they lie."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from pyfsfc.base import limits
from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.data.irregular import Panel
from pyfsfc.io.curves import Curves

_SHAPE = "X must be a Panel, or an array of shape (subjects, features, times)"
_WAVE_BYTES = 2**28


@dataclass(frozen=True, eq=False)
class Dense:
    """Some rows of a NumPy, memory-mapped, Zarr or Dask array. Choosing rows copies nothing."""

    array: Any
    features: list[str]
    times: Floats  # (features, times)
    rows: Integers | None = None
    subjects: pd.Index | None = None  # of those rows; a plain array has no names

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self), *self.times.shape

    def __len__(self) -> int:
        return self.array.shape[0] if self.rows is None else len(self.rows)

    def __getitem__(self, positions: Any) -> "Dense":
        rows = np.arange(len(self)) if self.rows is None else self.rows
        chosen = np.atleast_1d(np.arange(len(self))[positions])
        return replace(
            self, rows=rows[chosen], subjects=None if self.subjects is None else self.subjects[chosen]
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        array = np.asarray(self.array)
        return np.array(array if self.rows is None else array[self.rows], dtype=dtype, copy=copy)

    def part(self, start: int, stop: int) -> "Dense":
        """Give these features as a NumPy array: a view of one in memory or on disk, else a reading."""
        array = np.asarray(self.array[:, start:stop])
        return Dense(array, self.features[start:stop], self.times[start:stop], self.rows)

    def blocks(self, size: int) -> list["Dense"]:
        return [self.part(start, start + size) for start in range(0, len(self.features), size)]

    def waves(self) -> Iterator["Dense"]:
        """Yield parts that are small enough to read at once, and large enough to read few chunks twice."""
        n_features = len(self.features)
        size = n_features
        if not isinstance(self.array, np.ndarray):
            feature_bytes = self.array.shape[0] * self.array.shape[2] * self.array.dtype.itemsize
            size = max(1, min(_WAVE_BYTES // feature_bytes, n_features // 8))
        for start in range(0, n_features, size):
            yield self.part(start, start + size)

    def copied(self) -> Floats:
        """Give a copy in double precision, as (features, subjects, times). For a small part only."""
        return np.array(np.asarray(self).transpose(1, 0, 2), dtype=np.float64, order="C")

    def refuse_infinity(self, values: Floats) -> None:
        """Check the result of :meth:`copied`."""
        is_wild = np.abs(values) > limits.MAGNITUDE
        if is_wild.any():
            feature, subject, time = np.argwhere(is_wild)[0]
            row = subject if self.rows is None else self.rows[subject]
            raise InputError(
                f"X holds {values[feature, subject, time]:g} in row {row}, feature "
                f"{self.features[feature]!r}, column {time} (counting from 0). Values must be finite and "
                f"within ±{limits.MAGNITUDE:g}; use NaN for a missing one."
            )


Data = Panel | Dense


def as_data(X: Any) -> Data:
    """Check the form of what the user gave as ``X``, without reading its values."""
    data = X if isinstance(X, Panel | Dense) else _dense(X)
    if not len(data):
        raise InputError("X has no subjects.")
    return data


def _dense(X: Any) -> Dense:
    if isinstance(X, Curves):
        return Dense(X.values, X.features, X.times, subjects=X.subjects)
    if isinstance(X, pd.DataFrame):
        raise InputError(f"{_SHAPE}. For a table, use Panel.from_frame(frame, subject=..., time=...).")
    is_lazy = not isinstance(X, np.ndarray) and hasattr(X, "chunks") and not hasattr(X, "dims")
    array = X if is_lazy else _in_memory(X)
    if array.ndim != 3:
        hint = " Use X[:, None, :] for one curve, or X[:, :, None] for static numbers." * (array.ndim == 2)
        raise InputError(f"{_SHAPE}, not {array.shape}.{hint}")
    if array.dtype.kind not in "biuf":
        raise InputError(f"X must hold real numbers, not {array.dtype}.")
    if not all(size > 0 for size in array.shape):
        raise InputError(f"Every axis of X needs a known, positive length, but its shape is {array.shape}.")
    _, n_features, n_times = array.shape
    if n_times > limits.GRID_POINTS:
        raise InputError(
            f"X has {n_times:,} times, and the limit is {limits.GRID_POINTS:,}. Average neighbouring "
            "times, and check that the axes are (subjects, features, times)."
        )
    times = np.broadcast_to(np.arange(n_times, dtype=np.float64), (n_features, n_times))
    return Dense(array, [f"x{position}" for position in range(n_features)], times)


def _in_memory(X: Any) -> NDArray[Any]:
    try:
        array = (
            np.ma.filled(X.astype(np.float64), np.nan) if isinstance(X, np.ma.MaskedArray) else np.asarray(X)
        )
        return array.astype(np.float64) if array.dtype.kind == "O" else array
    except (TypeError, ValueError) as error:
        raise InputError(f"{_SHAPE} that holds numbers ({error}).") from error

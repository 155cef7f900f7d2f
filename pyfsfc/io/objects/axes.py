"""An array, with whatever names, times and ids its axes have."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyfsfc.base import limits
from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.clock import as_times
from pyfsfc.data.dense import Dense
from pyfsfc.data.keys import keys
from pyfsfc.data.layout import Layout
from pyfsfc.data.schema import numbered_features
from pyfsfc.io.objects.foreign import LabelledArray, is_table, unpacked

_SHAPE = "X must be a Panel, or an array of shape (subjects, features, times)"


def array_data(X: Any, features: Any = None, times: Any = None, subjects: Any = None) -> Dense:
    """Give an array as data. The arguments override any labels that ``X`` has for its axes."""
    if is_table(X):
        raise InputError(f"{_SHAPE}. For a table, use Panel.from_frame(frame, subject=..., time=...).")
    own = unpacked(X) or _padded(X) or LabelledArray(X)
    array = _checked(own.array)
    features = own.features if features is None else features
    times = own.times if times is None else times
    ids = own.subjects if subjects is None else subjects
    grids, clock = _grids(times, array.shape)
    return Dense(
        array=array,
        names=_names(features, array.shape),
        times=grids,
        clock=clock,
        subjects=pd.RangeIndex(array.shape[0]) if ids is None else _axis("subjects", ids, array.shape, 0),
        has_ids=ids is not None,
        left_behind=None if subjects is None and ids is not None else frozenset(),
        layout=replace(own.layout, named=features is not None, untimed=times is None),
    )


def _padded(X: Any) -> LabelledArray | None:
    """Take a (features, times) matrix for each subject, whose lengths differ. All start at time 0."""
    is_list = isinstance(X, list | tuple) or (
        isinstance(X, np.ndarray) and X.dtype.kind == "O" and X.ndim == 1
    )
    matrices = [_in_memory(matrix) for matrix in X] if is_list else []
    shapes = {matrix.shape for matrix in matrices}
    if {len(shape) for shape in shapes} != {2}:
        return None
    if len(shapes) == 1:
        return LabelledArray(np.stack(matrices))
    if len(heights := sorted({height for height, _ in shapes})) > 1:
        raise InputError(
            "Each subject of the list must be a matrix of (features, times) with the same features, but "
            f"they have {listing(heights, 4)} rows. If the rows are times, transpose each."
        )
    array = np.full((len(matrices), heights[0], max(length for _, length in shapes)), np.nan)
    for row, matrix in zip(array, matrices, strict=True):
        row[:, : matrix.shape[1]] = _checked(matrix[None])[0] if matrix.size else matrix
    return LabelledArray(array, layout=Layout(lengths_vary=True))


def _checked(X: Any) -> Any:
    array = X if not isinstance(X, np.ndarray) and hasattr(X, "chunks") else _in_memory(X)
    if array.ndim == 2:
        raise InputError(
            f"{_SHAPE}, not {array.shape}. Use X[:, None, :] for one curve, or X[:, :, None] for static "
            "numbers."
        )
    if array.ndim != 3:
        raise InputError(f"{_SHAPE}, not {array.shape}.")
    if array.dtype.kind not in "biuf":
        raise InputError(f"X must hold real numbers, not {array.dtype}.")
    if not all(size > 0 for size in array.shape):
        raise InputError(f"Every axis of X needs a known, positive length, but its shape is {array.shape}.")
    if array.shape[2] > limits.GRID_POINTS:
        raise InputError(
            f"X has {array.shape[2]:,} times, and the limit is {limits.GRID_POINTS:,}. Average neighbouring "
            "times, and check that the axes are (subjects, features, times)."
        )
    return array


def _in_memory(X: Any) -> NDArray[Any]:
    try:
        is_masked = isinstance(X, np.ma.MaskedArray)
        array = np.ma.filled(X.astype(np.float64), np.nan) if is_masked else np.asarray(X)
        return array.astype(np.float64) if array.dtype.kind == "O" else array
    except (TypeError, ValueError) as error:
        raise InputError(f"{_SHAPE} that holds numbers ({error}).") from error


def _axis(noun: str, labels: Any, shape: tuple[int, ...], axis: int) -> pd.Index:
    index = pd.Index([labels] if isinstance(labels, str) or not np.iterable(labels) else labels)
    if len(index) != shape[axis]:
        raise InputError(
            f"`{noun}` has {counted(len(index), 'value')}, but the array has {shape[axis]:,} {noun}. Its "
            f"axes must be (subjects, features, times), and are {shape}."
        )
    if index.to_flat_index().hasnans:
        raise InputError(f"`{noun}` has a missing value, at position {index.isna().argmax()}. Fill it in.")
    return index


def _names(features: Any, shape: tuple[int, ...]) -> list[str]:
    if features is None:
        return numbered_features(shape[1])
    names = pd.Index(keys(_axis("features", features, shape, 1)))
    if names.has_duplicates or "" in names:
        raise InputError(
            f"Each feature needs a name of its own, but {listing(names[names.duplicated() | (names == '')])} "
            "is repeated or empty. Rename it."
        )
    return names.tolist()


def _grids(times: Any, shape: tuple[int, ...]) -> tuple[Floats, str]:
    if times is None:
        return np.broadcast_to(np.arange(shape[2], dtype=np.float64), shape[1:]), "number"
    rows = list(times) if _is_nested(times) else [times]
    if len(rows) not in (1, shape[1]):
        raise InputError(
            f"`times` has {len(rows)} rows. Give one list, or one for each of {shape[1]} features."
        )
    grids, clocks = zip(*(_rising(_axis("times", row, shape, 2)) for row in rows), strict=True)
    return np.broadcast_to(np.array(grids), shape[1:]), clocks[0]


def _is_nested(times: Any) -> bool:
    return np.iterable(times) and np.ndim(next(iter(times), 0)) > 0


def _rising(index: pd.Index) -> tuple[Floats, str]:
    try:
        times, clock = as_times(index)
    except (TypeError, ValueError) as error:
        raise InputError(f"`times` must be numbers, dates or durations, not {listing(index, 3)}.") from error
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError(
            f"`times` must be finite and increase, but is {listing(index, 6)}. Sort it, and the array with "
            "it."
        )
    return times, clock

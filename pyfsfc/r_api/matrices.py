"""R's arrays, and its lists of matrices, as curves or as a panel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base import limits
from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.dataset import Data
from pyfsfc.data.dense import Dense
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.readings import Readings
from pyfsfc.model.fitted import Model
from pyfsfc.r_api.naming import r_names


@dataclass(frozen=True)
class Matrices:
    """A matrix (subjects, times) for each feature. What the user gave no names is None."""

    values: Sequence[Floats]
    times: Sequence[Floats | None]
    features: list[str] | None
    subjects: list[str] | None

    @classmethod
    def of(cls, data: dict[str, Any]) -> Self:
        if "array" in data:
            values = list(data["array"].transpose(1, 0, 2))
            times, subjects = [data["times"]] * len(values), data["subjects"]
        else:
            values, subjects = _matched_by_subject(data["curves"], data["features"])
            times = [matrix["times"] for matrix in data["curves"]]
        matrices = cls(values, times, data["features"], subjects)
        matrices._check()
        return matrices

    @property
    def names(self) -> list[str]:
        return self.features or r_names(len(self.values))

    @property
    def index(self) -> pd.Index:
        return pd.Index(self.subjects) if self.subjects else pd.RangeIndex(1, len(self.values[0]) + 1)

    def _check(self) -> None:
        if not self.values or not all(matrix.size for matrix in self.values):
            raise InputError("The data is empty. It needs subjects, and features with one time or more.")
        if not all(self.names):
            raise InputError("Some features have no name. Name all of them, or none.")
        if (names := pd.Index(self.names)).has_duplicates:
            raise InputError(f"Two features are named {listing(names[names.duplicated()])}. Rename one.")
        for name, matrix, times in zip(self.names, self.values, self.times, strict=True):
            if (is_wild := np.abs(matrix) > limits.MAGNITUDE).any():
                row, column = np.argwhere(is_wild)[0]
                raise InputError(
                    f"Feature {name!r} holds {matrix[row, column]:g} in row {row + 1}, at time number "
                    f"{column + 1}. Correct it, or make it NA."
                )
            if times is not None and (np.diff(times) <= 0).any():
                raise InputError(
                    f"The times of {name!r} ({listing(times)}) must increase. Put them in order."
                )

    def for_training(self) -> Data:
        """Curves of one length are taken as they stand, as an array is. Others must be smoothed."""
        if len({matrix.shape for matrix in self.values}) > 1:
            return self._irregular()
        return self._dense(np.stack(self.values, axis=1), self.names, np.array(self._times_or_steps()))

    def for_model(self, model: Model) -> Data:
        if model.schema.grids is None:
            if any(times is None for times in self.times) and model.schema.layout:
                raise InputError("The model was fitted on a data frame. Give one, or name the array's times.")
            return self._irregular()
        places, times = self._places(model), model.schema.grids.copy()
        n_features, n_times = times.shape
        values = np.full((len(self.index), n_features, n_times), np.nan)
        for name in model.used_features:
            place, position = places[name], model.schema.features.index(name)
            if self.values[place].shape[1] != n_times:
                raise InputError(
                    f"{name!r} had {counted(n_times, 'time')} in training, and now has "
                    f"{self.values[place].shape[1]}. Give the same times, with NA for what is missing."
                )
            values[:, position] = self.values[place]
            if (given := self.times[place]) is not None:
                times[position] = given
        return self._dense(values, model.schema.features, times)

    def _places(self, model: Model) -> dict[str, int]:
        """Find features by name if both sides have names, and else by position."""
        names, count = self.features, len(model.schema.features)
        if names is None or (
            model.schema.features == r_names(count) and not set(names) <= set(model.schema.features)
        ):
            if len(self.values) != count:
                raise InputError(
                    f"The model was fitted on {counted(count, 'feature')}, and the new data has "
                    f"{len(self.values)}. Without names on both sides, give all of them in the same order."
                )
            names = model.schema.features
        if absent := [name for name in model.used_features if name not in names]:
            raise InputError(f"The new data lacks {listing(absent)}, which the model uses. Add them.")
        return {name: place for place, name in enumerate(names)}

    def _times_or_steps(self) -> list[Floats]:
        return [
            np.arange(matrix.shape[1], dtype=np.float64) if times is None else times
            for matrix, times in zip(self.values, self.times, strict=True)
        ]

    def _dense(self, array: Floats, names: list[str], times: Floats) -> Dense:
        return Dense(array=array, names=names, times=times, subjects=self.index, layout={"named": True})

    def _irregular(self) -> Irregular:
        readings = map(Readings.from_matrix, self.values, self._times_or_steps())
        return Irregular(subjects=self.index, series=dict(zip(self.names, readings, strict=True)))


def _matched_by_subject(
    matrices: Sequence[dict[str, Any]], features: list[str]
) -> tuple[list[Floats], list[str] | None]:
    """Give every matrix the same rows. A subject whom one lacks has no readings of that feature."""
    values, rows = [matrix["values"] for matrix in matrices], [matrix["subjects"] for matrix in matrices]
    distinct = {tuple(names) for names in rows if names}
    if len(distinct) <= 1 and len({len(matrix) for matrix in values}) == 1:
        return values, next(filter(None, rows), None)
    for feature, names in zip(features, rows, strict=True):
        if not names or len(set(names)) < len(names):
            raise InputError(
                f"The features differ in their subjects, so {feature!r} needs distinct ids as row names."
            )
    subjects = list(dict.fromkeys(name for names in rows for name in names))
    return [
        pd.DataFrame(matrix, names).reindex(subjects).to_numpy()
        for matrix, names in zip(values, rows, strict=True)
    ], subjects

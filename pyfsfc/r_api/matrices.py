"""R's arrays, and its lists of matrices, as curves or as a panel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base import limits
from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.clock import user_times
from pyfsfc.data.dataset import Data
from pyfsfc.data.dense import Dense
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.layout import Layout
from pyfsfc.data.readings import Readings
from pyfsfc.data.schema import Schema
from pyfsfc.data.stored import irregular
from pyfsfc.r_api.column_times import ColumnTimes, column_times
from pyfsfc.r_api.naming import r_names

LONG_ROLES = {"time": "time", "feature": "feature", "value": "value"}


@dataclass(frozen=True)
class Matrices:
    """A matrix (subjects, times) for each feature. What the user gave no names is None."""

    values: Sequence[Floats]
    times: Sequence[Floats | None]
    features: list[str] | None
    subjects: list[str] | None
    clock: str = "number"

    @classmethod
    def of(cls, data: dict[str, Any], schema: Schema | None = None) -> Self:
        """``schema`` is that of the model for which they are read, if any."""
        numbers_only = schema is not None and _counted_columns(schema)
        if "array" in data:
            values, subjects = list(data["array"].transpose(1, 0, 2)), data["subjects"]
            found = [column_times(data["columns"], "x", numbers_only)] * len(values)
        else:
            values, subjects = _matched_by_subject(data["curves"], data["features"])
            found = [
                column_times(matrix["columns"], name, numbers_only)
                if matrix.get("times") is None
                else ColumnTimes(matrix["times"])
                for name, matrix in zip(data["features"], data["curves"], strict=True)
            ]
        clocks = {one.clock if one else "number" for one in found}
        if len(clocks) > 1:
            raise InputError("Some matrices have dates as column names, and others do not. Name them alike.")
        times = [np.sort(one.times) if one else None for one in found]
        values = [_in_order(matrix, one) for matrix, one in zip(values, found, strict=True)]
        matrices = cls(values, times, data["features"], subjects, *clocks)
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
                    f"Two columns of {name!r} are named for one time ({listing(times)}). Give each its own."
                )

    def for_training(self) -> Data:
        """Curves of one length are taken as they stand, as an array is. Others must be smoothed."""
        if len({matrix.shape for matrix in self.values}) > 1:
            return self._irregular()
        return self._dense(np.stack(self.values, axis=1), self.names, np.array(self._times_or_steps()))

    def long_table(self, subject: str) -> pd.DataFrame:
        """Give a row for each reading, to be read beside static variables."""
        ids, times = np.array(self.subjects, dtype=object), self._times_or_steps()
        columns = {
            subject: np.concatenate([ids.repeat(len(own)) for own in times]),
            "time": user_times(np.concatenate([np.tile(own, len(ids)) for own in times]), self.clock),
            "feature": np.array(self.names, dtype=object).repeat([matrix.size for matrix in self.values]),
            "value": np.concatenate([matrix.ravel() for matrix in self.values]),
        }
        return pd.DataFrame(columns)

    def timed_for(self, schema: Schema) -> Self:
        """Refuse columns without times if the model's had them. Number the others as in training."""
        if lacking := [name for name in self.untimed if name not in (schema.layout.counted or ())]:
            raise InputError(
                f"The model was fitted on real times. Name the columns of {listing(lacking)} by theirs."
            )
        return self.counted_from_one() if schema.layout.subject else self

    def counted_from_one(self) -> Self:
        """Give untimed columns the times 1, 2, ..., as a data frame's matrix columns have in an .rds file
        too.
        """
        steps = zip(self.times, self._times_or_steps(), strict=True)
        return replace(self, times=[counted + 1 if own is None else own for own, counted in steps])

    @property
    def untimed(self) -> tuple[str, ...]:
        """The features whose columns have no times, and are only counted."""
        return tuple(name for name, times in zip(self.names, self.times, strict=True) if times is None)

    def for_model(self, schema: Schema, needed: Sequence[str]) -> Data:
        if schema.grids is None:
            return (self if schema.layout == Layout() else self.timed_for(schema))._irregular()
        places, times = self._places(schema, needed), schema.grids.copy()
        n_features, n_times = times.shape
        values = np.full((len(self.index), n_features, n_times), np.nan)
        for name in needed:
            place, position = places[name], schema.features.index(name)
            if self.values[place].shape[1] != n_times:
                raise InputError(
                    f"{name!r} had {counted(n_times, 'time')} in training, and now has "
                    f"{self.values[place].shape[1]}. Give the same times, with NA for what is missing."
                )
            values[:, position] = self.values[place]
            if (given := self.times[place]) is not None:
                times[position] = given
        is_timed = any(own is not None for own in self.times)
        clock = self.clock if is_timed else schema.clock
        return replace(self._dense(values, schema.features, times), clock=clock)

    def _places(self, schema: Schema, needed: Sequence[str]) -> dict[str, int]:
        """Find features by name if both sides have names, and else by position."""
        names, count = self.features, len(schema.features)
        if names is None or (schema.features == r_names(count) and not set(names) <= set(schema.features)):
            if len(self.values) != count:
                raise InputError(
                    f"The model was fitted on {counted(count, 'feature')}, and the new data has "
                    f"{len(self.values)}. Without names on both sides, give all of them in the same order."
                )
            names = schema.features
        if absent := [name for name in needed if name not in names]:
            raise InputError(f"The new data lacks {listing(absent)}, which the model uses. Add them.")
        return {name: place for place, name in enumerate(names)}

    def _times_or_steps(self) -> list[Floats]:
        return [
            np.arange(matrix.shape[1], dtype=np.float64) if times is None else times
            for matrix, times in zip(self.values, self.times, strict=True)
        ]

    def _dense(self, array: Floats, names: list[str], times: Floats) -> Dense:
        index, layout = self.index, Layout(named=True, counted=self.untimed)
        return Dense(array=array, names=names, times=times, subjects=index, clock=self.clock, layout=layout)

    def _irregular(self) -> Irregular:
        readings = map(Readings.from_matrix, self.values, self._times_or_steps())
        series, layout = dict(zip(self.names, readings, strict=True)), Layout(counted=self.untimed)
        return irregular(subjects=self.index, series=series, clock=self.clock, layout=layout)


def _counted_columns(schema: Schema) -> bool:
    """Whether training took no time from a name such as day_30, as the first release never did."""
    if schema.layout.counted is not None:
        return schema.grids is not None and len(schema.layout.counted) == len(schema.features)
    if schema.grids is None:
        return schema.layout == Layout()
    return bool((schema.grids == np.arange(schema.grids.shape[1])).all())


def _in_order(matrix: Floats, found: ColumnTimes | None) -> Floats:
    return matrix if found is None or (np.diff(found.times) > 0).all() else matrix[:, np.argsort(found.times)]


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
    frames = map(pd.DataFrame, values, rows)
    return [frame.reindex(subjects).to_numpy() for frame in frames], subjects

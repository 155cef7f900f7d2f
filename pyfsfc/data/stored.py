"""Subjects measured at times of their own, whose readings stay on disk."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.scratch import Scratch, digest
from pyfsfc.data.dataset import Data
from pyfsfc.data.disk_readings import LazyReadings, ReadingsFile
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.readings import Readings

_LEAST_PARTS = 4
_SCORE_BYTES = 200  # for each subject, of a feature with several views


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stored(Irregular):
    """Irregular data with the readings on disk, and only what has one value a subject in memory.

    It is pickled as an ``Irregular``, so a worker in another process gets the readings themselves.
    """

    series: LazyReadings

    @property
    def scratch(self) -> Scratch:
        return self.series.store.file.scratch

    @property
    def fingerprint(self) -> str:
        """A hash of the features and their values, whatever files they came from."""
        variables = [
            (name, repr(column.dtype), [*getattr(column.dtype, "categories", ())], _bytes(column))
            for name, column in self.variables.items()
        ]
        return digest(self.series.digest, len(self), self.clock, sorted(self.time_invariant), variables)

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_memory, ({name: getattr(self, name) for name in self.__dataclass_fields__},)

    def levels(self, name: str) -> tuple[str, ...]:
        return self.series.levels(name) if name in self.series and name not in self.time_invariant else ()

    def _series_at(self, positions: Integers) -> LazyReadings:
        return self.series.take(positions)

    def changed(self, change: Callable[[Readings], Readings], mark: str) -> Self:
        return replace(self, series=self.series.with_step(change, mark))

    def with_series(self, new: Mapping[str, Readings], names: Sequence[str]) -> Self:
        return replace(self, series=self.series.with_features(new, names) if new else self.series.only(names))

    def batches(self, size: int) -> Iterator[Sequence[Data]]:
        """Size the batches so that the readings and the scores of one fit in the memory budget."""
        room = self.scratch.budget.room(len(self))
        n_at_once = max(
            _LEAST_PARTS, room // (4 * (16 * self.series.most_readings + _SCORE_BYTES * len(self)))
        )
        (parts,) = super().batches(size := min(size, n_at_once // _LEAST_PARTS))
        for start in range(0, len(parts), n_at_once // size):
            yield parts[start : start + n_at_once // size]

    def last_times(self) -> Floats:
        return self.series.only(self.measured).summary.lasts.copy()

    def span(self) -> tuple[float, float] | None:
        summary = self.series.only(self.measured).summary
        first, last = summary.firsts.min(initial=np.inf), summary.lasts.max(initial=-np.inf)
        return (float(first), float(last)) if first <= last else None

    def maybe_time_invariant(self) -> list[str]:
        return [name for name in self.measured if not len(self.series.summary.varying[name])]

    def n_observed(self) -> int:
        return len(self.series) - len(self.series.summary.empty) + int(self.variables.notna().any().sum())

    def unmeasured(self) -> list[str]:
        return list(self.subjects[np.isinf(self.series.summary.lasts)]) if self.series else []


def irregular(*, series: Mapping[str, Readings], subjects: pd.Index, **fields: Any) -> Irregular:
    """Give ``Stored`` data for readings on disk, and else ``Irregular`` data."""
    if not isinstance(series, ReadingsFile):
        return Irregular(series=series, subjects=subjects, **fields)
    return Stored(
        series=LazyReadings(series, dict.fromkeys(series), len(subjects)), subjects=subjects, **fields
    )


def _in_memory(fields: dict[str, Any]) -> Irregular:
    return Irregular(**fields)


def _bytes(column: pd.Series) -> str:
    return digest((column.cat.codes if column.dtype == "category" else column).to_numpy().tobytes())

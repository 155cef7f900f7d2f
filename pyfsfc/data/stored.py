"""Subjects measured at times of their own, whose readings stay on disk."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.scratch import Scratch, digest
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.readings import Readings
from pyfsfc.data.shelf import Shelf, Shelved

_LEAST_PARTS = 4
_SCORE_BYTES = 200  # for each subject, of a feature with several views


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stored(Irregular):
    """Only what has one value a subject is in memory. A worker in another process gets an ``Irregular``."""

    series: Shelved

    @property
    def scratch(self) -> Scratch:
        return self.series.shelf.tape.scratch

    @property
    def fingerprint(self) -> str:
        """The same only for the same values of the same features, whatever files they came from."""
        variables = [
            (name, repr(column.dtype), [*getattr(column.dtype, "categories", ())], _bytes(column))
            for name, column in self.variables.items()
        ]
        return digest(self.series.digest, len(self), self.clock, sorted(self.time_invariant), variables)

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_memory, ({name: getattr(self, name) for name in self.__dataclass_fields__},)

    def levels(self, name: str) -> tuple[str, ...]:
        return self.series.levels(name) if name in self.series and name not in self.time_invariant else ()

    def rearranged(self, positions: Integers, subjects: pd.Index) -> Self:
        variables = self.variables.reindex(positions).reset_index(drop=True)
        series, source = self.series.take(positions), self.source and self.source.take(positions)
        return replace(self, subjects=subjects, series=series, variables=variables, source=source)

    def changed(self, change: Callable[[Readings], Readings], mark: str) -> Self:
        return replace(self, series=self.series.after(change, mark))

    def with_series(self, new: Mapping[str, Readings], names: Sequence[str]) -> Self:
        return replace(self, series=self.series.having(new, names))

    def only(self, names: Sequence[str]) -> Self:
        variables = self.variables[[name for name in names if name not in self.series]]
        return replace(self, series=self.series.only(names), variables=variables, source=None)

    def batches(self, size: int) -> Iterator[Sequence[Data]]:
        """A batch may be read whole, to be sent to a cluster, and all its scores may come back at once."""
        room = self.scratch.budget.room(len(self))
        n_at_once = max(
            _LEAST_PARTS, room // (4 * (16 * self.series.most_readings + _SCORE_BYTES * len(self)))
        )
        (parts,) = super().batches(size := min(size, n_at_once // _LEAST_PARTS))
        for start in range(0, len(parts), n_at_once // size):
            yield parts[start : start + n_at_once // size]

    def last_times(self) -> Floats:
        return self.series.only(self.measured).survey.lasts.copy()

    def span(self) -> tuple[float, float] | None:
        survey = self.series.only(self.measured).survey
        first, last = survey.firsts.min(initial=np.inf), survey.lasts.max(initial=-np.inf)
        return (float(first), float(last)) if first <= last else None

    def maybe_time_invariant(self) -> list[str]:
        return [name for name in self.measured if not len(self.series.survey.witnesses[name])]

    def n_observed(self) -> int:
        return len(self.series) - len(self.series.survey.empty) + int(self.variables.notna().any().sum())

    def unmeasured(self) -> list[str]:
        return list(self.subjects[np.isinf(self.series.survey.lasts)]) if self.series else []


def irregular(*, series: Mapping[str, Readings], subjects: pd.Index, **fields: Any) -> Irregular:
    """Give the data that suits the place where these readings are."""
    if not isinstance(series, Shelf):
        return Irregular(series=series, subjects=subjects, **fields)
    return Stored(series=Shelved(series, dict.fromkeys(series), len(subjects)), subjects=subjects, **fields)


def _in_memory(fields: dict[str, Any]) -> Irregular:
    return Irregular(**fields)


def _bytes(column: pd.Series) -> str:
    return digest((column.cat.codes if column.dtype == "category" else column).to_numpy().tobytes())

"""Subjects measured at times of their own, in memory."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.clock import Window
from pyfsfc.data.dataset import Data
from pyfsfc.data.readings import Readings


class RawCells(Protocol):
    """The raw cells of the columns whose type could change inside a window.

    Whether a column holds numbers, a category or free text, and whether it is static, is inferred from its
    cells. A table is read before its window is known, so it keeps those cells, to infer the types again from
    the rows inside. Otherwise a later row could influence the fit.
    """

    def take(self, positions: Integers) -> Self: ...

    def retimed(self, change: Callable[[Floats], Floats]) -> Self: ...

    def for_model(self, names: Collection[str], static: Collection[str], categories: Collection[str]) -> Self:
        """Retype only these features, of which a model knows some to be static and some to be categories."""

    def retyped_within(self, window: Window, whole: "Irregular", cut: "Irregular") -> "Irregular":
        """Give ``cut``, which is ``whole`` inside the window, with types inferred from its rows alone."""

    def state(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Irregular(Data):
    series: Mapping[str, Readings]
    # A row for each subject, by position. A column is float64, or categorical with text levels.
    variables: pd.DataFrame = field(default_factory=pd.DataFrame)
    # By key, the static variables of people who have no row in the table. They count once they have a label.
    rowless: pd.DataFrame = field(default_factory=pd.DataFrame)
    source: RawCells | None = None

    @property
    def features(self) -> list[str]:
        return [*self.series, *self.variables.columns]

    @property
    def measured(self) -> list[str]:
        return [name for name in self.series if name not in self.time_invariant]

    def is_static(self, name: str) -> bool:
        return name not in self.series or name in self.time_invariant

    def readings(self, name: str) -> Readings:
        return self.series[name]

    def levels(self, name: str) -> tuple[str, ...]:
        return self.series[name].levels if name in self.series and name not in self.time_invariant else ()

    def static(self, name: str) -> pd.Series:
        return self.series[name].as_static() if name in self.time_invariant else self.variables[name]

    def rearranged(self, positions: Integers, subjects: pd.Index) -> Self:
        """-1 stands for a subject of whom nothing is known."""
        variables = self.variables.reindex(positions).reset_index(drop=True)
        series, source = self._series_at(positions), self.source and self.source.take(positions)
        return replace(self, subjects=subjects, series=series, variables=variables, source=source)

    def _series_at(self, positions: Integers) -> Mapping[str, Readings]:
        return {name: readings.take(positions) for name, readings in self.series.items()}

    def within(self, window: Window) -> Data:
        if window.is_open:
            return self
        cut = self.changed(lambda one: one.within(window), repr(window))
        return self.source.retyped_within(window, self, cut) if self.source else cut

    def without_raw_cells(self) -> Self:
        return replace(self, source=None)

    def with_series(self, new: Mapping[str, Readings], names: Sequence[str]) -> Self:
        """Give the curves of these names, taking each from ``new`` if it is there."""
        return replace(self, series={name: new[name] if name in new else self.series[name] for name in names})

    def changed(self, change: Callable[[Readings], Readings], mark: str) -> Self:
        """Apply a function to every feature's readings. ``mark`` identifies the function, for caching."""
        return replace(self, series={name: change(one) for name, one in self.series.items()})

    def batches(self, size: int) -> Iterator[Sequence[Data]]:
        names = sorted(self.features)
        yield [self.only(names[start : start + size]) for start in range(0, len(names), size)]

    def blocks(self) -> Sequence[tuple[list[str], None]]:
        """Features go in the order of their names, so that a table's own order cannot matter."""
        return [(sorted(self.features), None)]

    def only(self, names: Sequence[str]) -> Self:
        variables = self.variables[[name for name in names if name not in self.series]]
        curves = self.with_series({}, [name for name in names if name in self.series])
        return replace(curves, variables=variables, source=None)

    def without(self, names: Sequence[str]) -> Self:
        return self.only([name for name in self.features if name not in names])

    def joined_by(self, names: list[str]) -> Self:
        if not names:
            return self
        positions = np.r_[np.arange(len(self)), np.full(len(names), -1)]
        joined = self.rearranged(positions, pd.Index([*self.subjects, *names]))
        for name in self.rowless.columns.intersection(self.variables.columns):
            joined.variables.loc[len(self) :, name] = self.rowless[name].reindex(names).array
        return joined

    def n_observed(self) -> int:
        n_curves = sum(len(readings.times) > 0 for readings in self.series.values())
        return n_curves + int(self.variables.notna().any().sum())

    def unmeasured(self) -> list[str]:
        if not self.series:
            return []
        return list(self.subjects[sum(readings.counts for readings in self.series.values()) == 0])

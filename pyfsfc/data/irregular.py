"""Subjects measured at times of their own, in memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.data.clock import Window
from pyfsfc.data.dataset import Data
from pyfsfc.data.readings import Readings
from pyfsfc.data.steadiness import as_static


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Irregular(Data):
    series: Mapping[str, Readings]
    # A row for each subject, by position. A column is float64, or categorical with text levels.
    variables: pd.DataFrame = field(default_factory=pd.DataFrame)
    # By key, the static variables of people who have no row in the table. They count once they have a label.
    rowless: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def features(self) -> list[str]:
        return [*self.series, *self.variables.columns]

    @property
    def measured(self) -> list[str]:
        return [name for name in self.series if name not in self.steady]

    def is_static(self, name: str) -> bool:
        return name not in self.series or name in self.steady

    def readings(self, name: str) -> Readings:
        return self.series[name]

    def levels(self, name: str) -> tuple[str, ...]:
        return self.series[name].levels if name in self.series and name not in self.steady else ()

    def static(self, name: str) -> pd.Series:
        return as_static(self.series[name]) if name in self.steady else self.variables[name]

    def rearranged(self, positions: Integers, subjects: pd.Index) -> Self:
        """-1 stands for a subject of whom nothing is known."""
        return replace(
            self,
            subjects=subjects,
            series={name: readings.take(positions) for name, readings in self.series.items()},
            variables=self.variables.reindex(positions).reset_index(drop=True),
        )

    def within(self, window: Window) -> Data:
        return self if window.is_open else self.changed(lambda one: one.within(window), repr(window))

    def changed(self, change: Callable[[Readings], Readings], mark: str) -> Self:
        """Apply a change to every feature. Only the same change has the same ``mark``."""
        return replace(self, series={name: change(one) for name, one in self.series.items()})

    def batches(self, size: int) -> Iterator[Sequence[Data]]:
        names = sorted(self.features)
        yield [self.only(names[start : start + size]) for start in range(0, len(names), size)]

    def blocks(self) -> Sequence[tuple[list[str], None]]:
        """Features go in the order of their names, so that a table's own order cannot matter."""
        return [(sorted(self.features), None)]

    def only(self, names: Sequence[str]) -> Self:
        series = {name: self.series[name] for name in names if name in self.series}
        return replace(self, series=series, variables=self.variables[[n for n in names if n not in series]])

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

    def unmeasured(self) -> list[str]:
        if not self.series:
            return []
        return list(self.subjects[sum(readings.counts for readings in self.series.values()) == 0])

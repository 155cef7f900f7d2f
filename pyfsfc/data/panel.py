"""Subjects measured at irregular times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.arrays import Integers
from pyfsfc.data.keys import keys
from pyfsfc.data.readings import Readings
from pyfsfc.errors import counted


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Readings of many features, and static variables, for a set of subjects.

    Make one with :func:`pyfsfc.read_panel` or :meth:`from_frame`. Subjects stand in the order of
    their first row. ``panel[positions]`` gives a smaller panel, so scikit-learn can split one.
    """

    subjects: pd.Index
    _readings: dict[str, Readings]
    # A row for each subject, by position. A column is float64, or categorical with text levels.
    _static: pd.DataFrame
    # "number", or "date" for days since 1970-01-01.
    _time_kind: str = "number"
    # How the table was read, as plain JSON data. A model keeps it, to read new tables the same way.
    _layout: dict[str, Any] = field(default_factory=dict)
    # Keys of the subjects that indexing left behind, whose labels are therefore expected and ignored.
    _left_behind: frozenset[str] = frozenset()

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        subject: str,
        time: str,
        feature: str | None = None,
        value: str | None = None,
        static: pd.DataFrame | Sequence[str] | None = None,
        categorical: Sequence[str] = (),
    ) -> "Panel":
        """Make a panel from a wide table, or from a long one if ``feature`` and ``value`` are given."""
        from pyfsfc.data.assembly import assemble

        return assemble(frame, subject, time, feature, value, static, categorical)

    @property
    def features(self) -> list[str]:
        """The names of the features measured over time, then those of the static variables."""
        return [*self._readings, *self._static.columns]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of subjects and of features."""
        return len(self), len(self.features)

    def __len__(self) -> int:
        return len(self.subjects)

    def __repr__(self) -> str:
        parts = {"subject": len(self), "curve": len(self._readings), "static variable": self._static.shape[1]}
        return f"<Panel: {', '.join(counted(number, noun) for noun, number in parts.items())}>"

    def __getitem__(self, positions: Any) -> "Panel":
        if isinstance(positions, tuple) and len(positions) == 2 and positions[1] is Ellipsis:
            positions = positions[0]  # scikit-learn's way to ask for rows
        chosen = np.atleast_1d(np.arange(len(self))[positions])
        left_behind = self._left_behind.union(keys(self.subjects.delete(chosen)))
        return replace(self._rearranged(chosen, self.subjects[chosen]), _left_behind=left_behind)

    def _rearranged(self, positions: Integers, subjects: pd.Index) -> "Panel":
        """Give the subjects at these positions; -1 stands for a subject of whom nothing is known."""
        return replace(
            self,
            subjects=subjects,
            _readings={name: readings.take(positions) for name, readings in self._readings.items()},
            _static=self._static.reindex(positions).reset_index(drop=True),
        )

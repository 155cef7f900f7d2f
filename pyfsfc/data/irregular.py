"""Subjects measured at irregular times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.base.wording import counted
from pyfsfc.data.keys import keys
from pyfsfc.data.matching import Matcher
from pyfsfc.data.readings import Readings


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
    # By key, the static variables of people who have no row in the table. They count once they have a label.
    _rowless: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        subject: str,
        time: str | None = None,
        feature: str | None = None,
        value: str | None = None,
        static: pd.DataFrame | Sequence[str] | None = None,
        categorical: Sequence[str] = (),
        include: Sequence[str] = (),
        exclude: Sequence[str] = (),
        missing: Sequence[str | float] = (),
        from_first_visit: bool = False,
        date_order: str | None = None,
        decimal: str | None = None,
    ) -> "Panel":
        """Make a panel from a table of repeated measurements. Letter case in column names is free.

        Parameters
        ----------
        subject, time
            The columns of ids, and of numbers, dates or durations. Every other column is a feature, so
            name an outcome in ``exclude``. Without ``time``, each subject has one row, with columns
            such as ``bmi_2004`` and ``bmi_2006``.
        feature, value
            For a long table, the columns that name each row's feature and hold its reading.
        static
            Variables with one value a subject: a frame indexed by subject, or columns of the table. The
            frame may cover more people than the table; they do not join the panel.
        categorical
            Static variables that are categories, though written as numbers.
        include, exclude
            The only features to read, beside the static variables named above; features to leave out.
        missing
            Your own codes for a missing value, such as -99.
        from_first_visit
            Count time from each subject's first reading.
        date_order
            ``"dmy"``, ``"mdy"`` or ``"ymd"``, for text such as 03/04/2020.
        decimal
            ``"."`` or ``","``, for text such as 1,234.
        """
        # These modules build on this one.
        from pyfsfc.io.layouts.assembly import Roles
        from pyfsfc.io.layouts.first_reading import Choices
        from pyfsfc.io.layouts.frames import frame_panel
        from pyfsfc.io.tables.table import Conventions, as_names

        roles = Roles(subject, time, feature, value)
        choices = Choices.of(categorical, include, exclude, from_first_visit)
        return frame_panel(frame, roles, static, choices, Conventions(as_names(missing), decimal, date_order))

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

    def align(self, values: pd.Series) -> pd.Series:
        """Put a Series that is indexed by subject in this panel's order, with NaN for whom it lacks.

        scikit-learn matches by position, so its tools need this. The id 7 matches "7", which ``loc`` misses.
        """
        matcher = Matcher(len(self), pd.Index(keys(self.subjects)), added=[])
        return matcher.values("the Series", values).infer_objects().set_axis(self.subjects)

    def _joined_by(self, names: list[str]) -> "Panel":
        """Add subjects who have no readings."""
        positions = np.r_[np.arange(len(self)), np.full(len(names), -1)]
        panel = self._rearranged(positions, pd.Index([*self.subjects, *names]))
        for name in self._rowless.columns.intersection(self._static.columns):
            panel._static.loc[len(self) :, name] = self._rowless[name].reindex(names).array
        return panel

    def _rearranged(self, positions: Integers, subjects: pd.Index) -> "Panel":
        """Give the subjects at these positions; -1 stands for a subject of whom nothing is known."""
        return replace(
            self,
            subjects=subjects,
            _readings={name: readings.take(positions) for name, readings in self._readings.items()},
            _static=self._static.reindex(positions).reset_index(drop=True),
        )

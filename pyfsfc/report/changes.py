"""Average predictive comparisons: how the scores change when a feature's readings are moved by a step."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.data.access import Lookup
from pyfsfc.data.clock import round_step
from pyfsfc.data.readings import Readings
from pyfsfc.data.stored import irregular
from pyfsfc.features.encoding import Encoder, rows_of
from pyfsfc.features.view import Profile

_MOST_SUBJECTS = 1000
_QUARTILES_APART = 1.349  # standard deviations, in a normal distribution


class Change(NamedTuple):
    scores: Floats  # the mean change in those of all the feature's views
    per: str  # names the step, as in " for each 5 more"


@dataclass(frozen=True)
class Perturbation:
    """Perturbs one feature. ``encoders`` are all its views, since a change of its readings reaches them
    all.
    """

    lookup: Lookup
    encoders: list[Encoder]

    @property
    def _name(self) -> str:
        return self.encoders[0].feature

    @property
    def _is_static(self) -> bool:
        data = self.lookup.data
        return data.is_static(self.lookup.own_name(self._name)) and not self.encoders[0].preparation

    @cached_property
    def readings(self) -> Readings:
        """Those of the subjects who have any, or of an even sample. A static number is one reading."""
        if self._is_static:
            readings = Readings.from_matrix(self.lookup.numbers(self._name)[:, None], np.zeros(1))
        else:
            readings = self.lookup.readings(self._name)
        known = np.flatnonzero(readings.counts)
        return readings.take(known[:: -(-len(known) // _MOST_SUBJECTS)])

    def change(self, profile: Profile, spread: float, scale: str) -> Change:
        """Move the readings along ``profile``, and give the mean change in the scores.

        The step is from one value of a binary feature to the other, a factor on the log scale, or else a
        round number near half of ``spread``, the trait's standard deviation on the view's ``scale``.
        """
        values, parts = self.readings.values, profile(self.readings)
        before, distinct = values, np.unique(values)
        if len(distinct) == 2 and np.isin(parts, (0, 1)).all():
            before, after = (np.where(parts, value, values) for value in distinct)
            per = f" for {distinct[1]:g} against {distinct[0]:g}"
        elif scale == "log":
            factor, per = (2, " for each doubling") if spread > 0.3 else (1.1, " for each 10% more")
            after = values * factor ** (parts * np.sign(values))
        else:
            if scale != "original":  # Normal scores have a standard deviation of 1.
                spread *= np.ptp(np.quantile(values, [0.25, 0.75])) / _QUARTILES_APART or values.std()
            step = round_step(spread / 2)
            after, per = values + step * parts, f" for each {step:,.12g} more"
        return Change(self._mean_scores(after) - self._mean_scores(before), per)

    def _mean_scores(self, values: Floats) -> Floats:
        data = irregular(
            subjects=pd.RangeIndex(len(self.readings)),
            series={self._name: replace(self.readings, values=values)},
            time_invariant=frozenset([self._name] if self._is_static else []),
        )
        viewed = rows_of(self.encoders, Lookup(data))
        return np.concatenate([encoder.scores(rows).mean(axis=0) for encoder, rows in viewed])

"""Breslow's cumulative baseline hazard, coarsened so that a model file holds nobody's exact event time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields
from pyfsfc.metrics.censoring import SurvivalData

# Steps within this much of each other, in the logarithm of the cumulative hazard, become one. No subject's
# survival then moves by more than half of it, divided by e: under 0.001.
_MERGED = 0.005
# A time that only one subject has is moved by at most this share of its distance from the landmark.
_MOST_MOVED = 0.02


@dataclass(frozen=True, eq=False)
class BaselineHazard:
    """The cumulative hazard of a subject whose log hazard ratio is zero: ``values[i]`` from ``times[i]`` on.

    The first time is the landmark, and the last is the end of follow-up.
    """

    times: Floats
    values: Floats
    # Format 2 kept the hazard on an even grid, to be joined by lines.
    is_linear: bool = False

    @classmethod
    def fit(cls, sample: SurvivalData, log_risks: Floats, landmark: float) -> Self:
        """Merge steps of nearly equal height, and round each time that only one subject has."""
        times, counts = np.unique(sample.followup, return_counts=True)
        hazards = sample.breslow(log_risks).values
        steps = np.flatnonzero(np.diff(hazards) > 0)
        levels = hazards[steps + 1]
        firsts = np.unique(np.log(levels / levels[0]) // _MERGED, return_index=True)[1]
        values = np.sqrt(levels[firsts]) * np.sqrt(levels[np.append(firsts[1:], len(levels)) - 1])

        def kept_time(step: int) -> float:
            time, previous = times[step], times[step - 1] if step else landmark
            earliest = max(previous, time - _MOST_MOVED * (time - landmark))
            return time if counts[step] > 1 else _roundest(earliest, time)

        last = times[-1]
        end = last if counts[-1] > 1 else _roundest(last, last + _MOST_MOVED * (last - landmark))
        knots = np.array([landmark, *map(kept_time, steps[firsts]), end])
        is_distinct = np.append(np.diff(knots) > 0, True)
        return cls(knots[is_distinct], np.array([0, *values, values[-1]])[is_distinct])

    def at(self, times: Floats) -> Floats:
        """Give the cumulative hazard at these times. Past the end of follow-up it is NaN."""
        if self.is_linear:
            return np.interp(times, self.times, self.values, right=np.nan)
        places = (self.times.searchsorted(times, side="right") - 1).clip(0)
        return np.where(times > self.times[-1], np.nan, self.values[places])

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        times = fields.rising("times")
        return cls(times, fields.array("values", len(times), least=0), fields.value("is_linear", bool))


def _roundest(low: float, high: float) -> float:
    """Give a number with as few digits as possible strictly between two, or ``high`` if there is none."""
    coarsest = -int(np.floor(np.log10(max(abs(low), abs(high)))))
    for digits in range(coarsest, coarsest + 17):
        if low < (number := round(float(low + high) / 2, digits)) < high:
            return number
    return high

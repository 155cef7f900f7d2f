"""Breslow's cumulative baseline hazard, coarsened so that a model file holds nobody's exact event time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields
from pyfsfc.metrics.censoring import TIE, SurvivalData
from pyfsfc.outcomes.risk_sets import later_by

# Steps within this much of each other, in the logarithm of the cumulative hazard, become one. No subject's
# survival then moves by more than half of it, divided by e: under 0.001.
_MERGED = 0.005
# A time that only one subject has is moved back, but past no round time for which a user might ask. Those
# are the multiples of a step of 1 or 5 times a power of ten, at least this share of the time elapsed.
_ROUND_STEP = 0.0015
_MOST_EXTENDED = 0.02  # the end of follow-up, as such a share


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
    def unknown(cls, landmark: float) -> Self:
        """Give that of a stratum in which nobody was at risk."""
        return cls(np.array([landmark]), np.zeros(1))

    @property
    def elapsed(self) -> Floats:
        return later_by(self.times, -self.times[0])

    @classmethod
    def fit(cls, sample: SurvivalData, log_risks: Floats, landmark: float) -> Self:
        """Merge steps of nearly equal height, and round each time that only one subject has."""
        times, counts = np.unique(sample.followup, return_counts=True)
        hazards = sample.breslow(log_risks).values
        steps = np.flatnonzero(np.diff(hazards) > 0)
        levels = hazards[steps + 1]
        firsts = np.unique(np.log(levels / levels[:1]) // _MERGED, return_index=True)[1]
        values = np.sqrt(levels[firsts]) * np.sqrt(levels[np.append(firsts, len(levels))[1:] - 1])

        def kept_time(step: int) -> float:
            time, previous = times[step], times[step - 1] if step else landmark
            earliest = max(previous, _round_before(time, _ROUND_STEP * (time - landmark)))
            return time if counts[step] > 1 else _roundest(earliest, time)

        last = times[-1]
        end = last if counts[-1] > 1 else _roundest(last, last + _MOST_EXTENDED * (last - landmark))
        knots = np.array([landmark, *map(kept_time, steps[firsts]), end])
        is_distinct = np.append(np.diff(knots) > 0, True)
        return cls(knots[is_distinct], np.array([0, *values, values.max(initial=0)])[is_distinct])

    def at(self, times: Floats) -> Floats:
        """Give the cumulative hazard at these times. Past the end of follow-up it is NaN."""
        if self.is_linear:
            return np.interp(times, self.times, self.values, right=np.nan)
        places = (self.times.searchsorted(times + TIE, side="right") - 1).clip(0)
        return np.where(times > self.times[-1] + TIE, np.nan, self.values[places])

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        times = fields.rising("times")
        return cls(times, fields.array("values", len(times), least=0), fields.value("is_linear", bool))


def _round_before(time: float, least_step: float) -> float:
    power = 10.0 ** np.floor(np.log10(least_step))
    step = power * (5 if least_step <= 5 * power else 10)
    return float(np.round(step * (np.ceil(time / step - 1e-9) - 1), 12))


def _roundest(low: float, high: float) -> float:
    """Give a number with as few digits as possible strictly between two, or ``high`` if there is none."""
    coarsest = -int(np.floor(np.log10(max(abs(low), abs(high)))))
    for digits in range(coarsest, coarsest + 17):
        if low < (number := round(float(low + high) / 2, digits)) < high:
            return number
    return high

"""Survival and cumulative incidence, from the baseline hazards of one stratum at each landmark.

Between two landmarks, the baseline hazard as a function of the time elapsed is interpolated linearly.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.runs import positions_by
from pyfsfc.metrics.censoring import TIE
from pyfsfc.outcomes.baseline_hazard import BaselineHazard

_VALUES_AT_ONCE = 2**20
_LARGEST = 500  # log hazard ratio


class Cause(NamedTuple):
    baselines: Sequence[BaselineHazard]  # for each landmark
    log_ratios: Floats  # of each subject


def cumulative_hazard(cause: Cause, starts: Floats, times: Floats) -> Floats:
    """Give the hazard that each subject accumulates from their start to each of their row of ``times``."""
    found, landmarks = np.empty(times.shape), _landmarks(cause)
    for rows, places, shares in _neighbours(landmarks, starts):
        found[rows] = sum(
            share[:, None] * cause.baselines[place].at(times[rows] + (landmarks[place] - starts[rows, None]))
            for place, share in zip(places, shares, strict=True)
        )
    return np.exp(cause.log_ratios.clip(max=_LARGEST))[:, None] * found


def cumulative_incidence(causes: Sequence[Cause], starts: Floats, times: Floats) -> Floats:
    """Give that of the first cause: ``Σ S(t−) dH₁(t)``, where S is the product of ``1 − Σₖ dHₖ``.

    This is the default of riskRegression's ``CSC``. Without features it is the Aalen–Johansen estimate.
    """
    found, landmarks = np.empty(times.shape), _landmarks(causes[0])
    ratios = np.exp(np.clip([cause.log_ratios for cause in causes], None, _LARGEST))
    for rows, places, shares in _neighbours(landmarks, starts):
        knots, jumps = _jumps([[cause.baselines[place] for place in places] for cause in causes])
        for part in np.array_split(np.arange(len(rows)), -(-len(rows) * len(knots) // _VALUES_AT_ONCE)):
            own = rows[part]
            hazards = ratios[:, own, None] * (shares[:, part].T @ jumps)
            steps = knots.searchsorted(times[own] - starts[own, None] + TIE, side="right")
            found[own] = np.take_along_axis(_product_limit(hazards), steps, axis=1)
    return np.where(np.isnan(cumulative_hazard(causes[0], starts, times)), np.nan, found)


def _product_limit(hazards: Floats) -> Floats:
    """Take (causes, subjects, knots), and give the incidence before each knot, and then after the last."""
    total = hazards.sum(axis=0)
    survival = np.cumprod(1 - total.clip(max=1), axis=1)
    increments = hazards[0] / total.clip(min=1)
    increments[:, 1:] *= survival[:, :-1]
    return np.insert(increments.cumsum(axis=1), 0, 0, axis=1)


def _jumps(baselines: list[list[BaselineHazard]]) -> tuple[Floats, Floats]:
    """Give the elapsed times at which any baseline rises, and the rises as (causes, landmarks, times)."""
    knots = np.unique(np.concatenate([one.elapsed for own in baselines for one in own]))
    values = [[one.values[one.elapsed.searchsorted(knots, "right") - 1] for one in own] for own in baselines]
    return knots, np.diff(values, prepend=0)


def _landmarks(cause: Cause) -> Floats:
    return np.array([one.times[0] for one in cause.baselines])


def _neighbours(landmarks: Floats, starts: Floats) -> Iterator[tuple[Integers, list[int], Floats]]:
    """Give the subjects who start at one landmark or between two, those landmarks, and their shares."""
    before, after = landmarks.searchsorted(starts, "right") - 1, landmarks.searchsorted(starts)
    for (low, high), rows in positions_by(zip(before.tolist(), after.tolist(), strict=True)).items():
        if low == high:
            yield rows, [low], np.ones((1, len(rows)))
        else:
            share = (starts[rows] - landmarks[low]) / (landmarks[high] - landmarks[low])
            yield rows, [low, high], np.array([1 - share, share])

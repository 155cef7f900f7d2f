"""The loss of a status's readings, kept finite at times when everyone has the same status."""

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers, offsets_of
from pyfsfc.solver.dal import PathSolver, SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Loss, Repeated

_CERTAIN = 15  # log-odds


def reading_loss(subject_index: Integers, basis: Floats, is_yes: Flags, weights: Floats) -> Loss:
    """Cohorts often start with nobody ill. The log-odds there would be infinite, and the splines would swing
    wildly between the later visits. So the readings that time alone makes certain share half a reading of the
    opposite status, as a continuity correction does.
    """
    readings = offsets_of(np.bincount(subject_index)), basis, is_yes.astype(np.float64)
    loss, ones = Repeated(*readings, weights), Design(np.ones((1, len(weights))), np.ones(1, np.int64))
    by_time = PathSolver(ones, loss, np.zeros(1), SolverSettings()).solve(np.inf).predictor[:, 0]
    is_certain = np.abs(basis @ by_time) > _CERTAIN
    return Repeated(*readings, weights, is_certain / (2 * is_certain.sum())) if is_certain.any() else loss

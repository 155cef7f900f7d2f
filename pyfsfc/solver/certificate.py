"""The duality gap, which bounds how far a solution's objective lies above the optimum."""

import math

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import compiled
from pyfsfc.solver.design import Subset
from pyfsfc.solver.kernels import Reals
from pyfsfc.solver.losses import Expansion, Loss
from pyfsfc.solver.newton import gram_matrix
from pyfsfc.solver.penalty import Penalty, conjugate

# Bounds the error of a single-precision product, as a share of ‖X_j‖ ‖V‖.
_SINGLE_ERROR = 1e-5
_SMALL = 200_000  # entries that take less time to read than to estimate
_MOST_DOUBT = 0.2  # with a larger share of groups in doubt, reading them all is cheaper
_REMEMBERED = 6


def feasible_dual(expansion: Expansion, free: Subset) -> Floats:
    """Move ``V`` onto ``X_jᵀV = 0`` for the unpenalised groups, which the dual problem demands.

    The move is weighted by the Hessian, so subjects at the edge of the domain stay inside it.
    """
    dual, hessian = expansion.gradient, expansion.hessian
    if not len(free.groups):
        return dual
    if len(free.columns) == len(dual) == 1:  # the usual case: two classes and an intercept
        column = free.design.columns[free.columns[0]]
        move = hessian[0] * column
        return dual - move * (np.vdot(column, dual) / (np.vdot(column, move) + 1e-300))
    excess, gram = free.correlate(dual), gram_matrix(free.design.columns[free.columns], hessian)
    scale = 1 / np.sqrt(gram.diagonal().clip(1e-300))
    shift = scale * np.linalg.lstsq(gram * scale * scale[:, None], scale * excess.ravel())[0]
    return dual - (hessian * free.combine(shift.reshape(excess.shape))).sum(axis=1)


class DualNorms:
    """Gives ``‖X_jᵀV‖``: exactly wherever it may reach its threshold, and as an estimate elsewhere.

    Reading the whole design at each λ would cost more than solving. Along a path, ``V`` lies near the
    span of the last few for which it was read. That gives an estimate, and ``‖X_j‖`` times the distance
    from the span bounds its error, so most groups are proved to be out without being read.
    """

    def __init__(self, candidates: Subset) -> None:
        self._candidates = candidates
        self._lengths = np.sqrt(candidates.design.group_squares[candidates.groups])
        self._span = self._inverse_span = np.empty((0, 0))
        self._correlations = np.empty((0, 0), np.float32)

    def __call__(self, dual: Floats, thresholds: Floats) -> Floats:
        candidates = self._candidates
        if len(candidates.columns) * dual.size < _SMALL:
            return candidates.norms(candidates.correlate(dual))
        length = math.sqrt(np.vdot(dual, dual)) or 1.0
        unit, norms = dual / length, np.empty(len(thresholds))
        groups = (candidates.offsets, self._lengths, thresholds, length, norms)
        estimate, error = self._estimate(unit)
        in_doubt, n_unproved = _screen(estimate, error, *groups)
        if n_unproved > _MOST_DOUBT * len(norms):
            in_doubt, _ = _screen(self._read_all(unit), _SINGLE_ERROR, *groups)
        doubtful = candidates.design.subset(candidates.groups[in_doubt])
        norms[in_doubt] = doubtful.norms(doubtful.correlate(dual))
        return norms

    def _estimate(self, unit: Floats) -> tuple[Reals, float]:
        if not len(self._span):
            return np.zeros((len(self._candidates.columns), len(unit)), np.float32), 1.0
        shares = self._inverse_span @ unit.ravel()
        outside = unit.ravel() - shares @ self._span
        error = math.sqrt(outside @ outside) + _SINGLE_ERROR * sum(map(abs, shares.tolist()))
        return (shares.astype(np.float32) @ self._correlations).reshape(-1, len(unit)), error

    def _read_all(self, unit: Floats) -> Reals:
        correlations = self._candidates.correlate(unit.astype(np.float32))
        self._span = span = np.array([unit.ravel(), *self._span][:_REMEMBERED])
        self._inverse_span = np.linalg.inv(span @ span.T + 1e-7 * np.eye(len(span))) @ span
        self._correlations = np.array([correlations.ravel(), *self._correlations][:_REMEMBERED])
        return correlations


@compiled
def _screen(
    estimate: Reals,
    error: float,
    offsets: Integers,
    lengths: Floats,
    thresholds: Floats,
    scale: float,
    norms: Floats,
) -> tuple[Integers, int]:
    """Set ``norms`` from an estimate of ``Xᵀ V / scale``, which errs by at most ``error ‖X_j‖``.

    Give the places of the groups that may reach their thresholds, and how many of them seem not to.
    """
    in_doubt, n_in_doubt, n_unproved = np.empty(len(norms), np.int64), 0, 0
    values, width = estimate.ravel(), estimate.shape[1]
    for group in range(len(norms)):
        total = 0.0
        for place in range(offsets[group] * width, offsets[group + 1] * width):
            total += np.float64(values[place]) * values[place]
        norms[group] = scale * math.sqrt(total)
        if not norms[group] + scale * error * lengths[group] < thresholds[group]:
            in_doubt[n_in_doubt] = group
            n_in_doubt += 1
            n_unproved += norms[group] < thresholds[group]
    return in_doubt[:n_in_doubt], n_unproved


def relative_gap(
    objective: float, dual: Floats, norms: Floats, loss: Loss, penalty: Penalty, tol: float
) -> float:
    """Give ``(primal - dual) / primal``, for a feasible ``V`` and its norms on the penalised groups."""
    bound = -loss.conjugate(dual) - conjugate(norms, *penalty)
    if not objective - bound <= tol * objective and len(norms):
        # Shrinking V until π* vanishes gives another bound: the only one if there is no ridge.
        bound = max(-loss.conjugate(dual / max(1, (norms / penalty.lasso).max())), bound)
    return max(0.0, 1 - bound / objective) if bound > 0 else 1.0

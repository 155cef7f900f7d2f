"""Safe screening: the gradient norms ``‖X_jᵀV‖`` outside the working set, mostly without reading X.

A full pass over the design at each λ would cost more than solving. Along a path, V lies near the span of the
last few dual points for which there was such a pass. Its projection on that span gives an estimate of
``X_jᵀV``, whose error is at most ``‖X_j‖`` times the distance from the span. That proves most groups to be
below their thresholds, and only the others are computed.
"""

import math

import numpy as np

from pyfsfc.base.arrays import Floats, Integers, Singles
from pyfsfc.base.compiled import inlined, kernel
from pyfsfc.base.structs import Struct
from pyfsfc.solver.cholesky import Lapack, factorise, substitute
from pyfsfc.solver.design import Design
from pyfsfc.solver.products import transposed_product
from pyfsfc.solver.state import Groups, Iterate, is_outside
from pyfsfc.solver.vectors import add, assign, clear, dot

# Rounding errors add up as √n × 6e-8 or less, so this margin is a practical bound, and not the worst case.
_SINGLE_ERROR = 1e-5  # allowed for a single-precision product, as a share of ‖X_j‖ ‖V‖
_MOST_UNPROVED = 0.12  # With a larger share of the columns unproved, a full pass is cheaper.
_REMEMBERED = 6  # passes


class Screening(Struct):
    """The last few full passes. The arrays with a row for each are used in a ring."""

    groups: Integers  # those that are penalised, and not left out
    columns: Integers  # theirs
    n_passes: int
    duals: Floats  # V / ‖V‖
    correlations: Singles  # XᵀV / ‖V‖, with each group's divided by ‖X_j‖
    gram: Floats  # of ``duals``
    factor: Floats  # its Cholesky factor
    coordinates: Floats  # a buffer, for those of V in the span
    unproved: Integers  # a buffer, for columns
    lapack: Lapack

    def __init__(self, design: Design, weights: Floats, n_outputs: int) -> None:
        self.groups = np.flatnonzero((weights > 0) & np.isfinite(weights))
        self.columns, self.n_passes, size = design.columns_of(self.groups), 0, _REMEMBERED
        self.duals = np.empty((size, n_outputs * design.n_subjects))
        self.correlations = np.empty((size, n_outputs * len(self.columns)), np.float32)
        self.gram, self.factor, self.coordinates = np.empty((size, size)), np.empty(size**2), np.empty(size)
        self.unproved, self.lapack = np.empty_like(self.columns), Lapack()


@inlined
def screen(point: Iterate, groups: Groups, memory: Screening, lambda_: float) -> None:
    """Set the gradient norms outside the working set: exactly wherever one may reach ``λ ω_j``."""
    n_outside = 0
    for group in memory.groups:
        n_outside += is_outside(groups, group)
    if not n_outside:
        return
    dual_norm = math.sqrt(dot(point.dual, point.dual)) + 1e-300
    estimate = point.by_column[: point.n_outputs * len(memory.columns)]
    error = _project(point, memory, estimate)
    if _apply_bound(groups, memory, estimate, error, lambda_) > _MOST_UNPROVED * len(memory.columns):
        _full_pass(point, groups, memory, dual_norm, estimate)
        _apply_bound(groups, memory, estimate, _SINGLE_ERROR * dual_norm, lambda_)
    if lambda_ > 0 and len(point.matrix.singles):
        _compute_unproved(point, groups, memory, _SINGLE_ERROR * dual_norm, lambda_)
    _compute_unproved(point, groups, memory, 0.0, lambda_)


@kernel
def _project(point: Iterate, memory: Screening, estimate: Floats) -> float:
    """Set ``estimate`` to ``X_jᵀ (V's projection on the span) / ‖X_j‖``, and give a bound on its error."""
    count, remainder = min(memory.n_passes, _REMEMBERED), point.by_subject
    coordinates, error = memory.coordinates[:count], 0.0
    for row in range(count):
        coordinates[row] = dot(memory.duals[row], point.dual)
    substitute(memory.factor, coordinates)  # Any coordinates would give a true bound.
    assign(remainder, point.dual)
    clear(estimate)
    for row in range(count):
        coordinate, known = coordinates[row], memory.correlations[row]
        add(remainder, -coordinate, memory.duals[row])
        error += _SINGLE_ERROR * abs(coordinate)
        for entry in range(len(estimate)):
            estimate[entry] += coordinate * known[entry]
    return error + math.sqrt(dot(remainder, remainder))


@kernel
def _apply_bound(groups: Groups, memory: Screening, estimate: Floats, error: float, lambda_: float) -> int:
    """Store the estimated norm of each group that is proved to be below its threshold, and -1 for the others.

    Count the columns of the groups that seem to be below it, but are not proved to be.
    """
    start, n_unproved, width = 0, 0, len(estimate) // len(memory.columns)
    for group in memory.groups:
        size = groups.offsets[group + 1] - groups.offsets[group]
        if is_outside(groups, group):
            square, threshold = 0.0, lambda_ * groups.weights[group]
            for entry in range(start, start + size * width):
                square += estimate[entry] * estimate[entry]
            norm = groups.norms[group] * math.sqrt(square)
            is_proved = norm + groups.norms[group] * error < threshold
            groups.gradient_norms[group] = norm if is_proved else -1.0
            n_unproved += size if not is_proved and norm < threshold else 0
        start += size * width
    return n_unproved


@kernel
def _compute_unproved(
    point: Iterate, groups: Groups, memory: Screening, error: float, lambda_: float
) -> None:
    """Compute the gradient norms that are marked -1.

    With an ``error`` it uses single precision, and leaves at -1 those within that error of their threshold.
    """
    count = start = 0
    for group in memory.groups:
        if groups.gradient_norms[group] < 0:
            for column in range(groups.offsets[group], groups.offsets[group + 1]):
                memory.unproved[count] = column
                count += 1
    if not count:
        return
    transposed_product(point.matrix, memory.unproved[:count], point.dual, point.by_column, error > 0)
    for group in memory.groups:
        if groups.gradient_norms[group] < 0:
            own = point.by_column[start:][
                : (groups.offsets[group + 1] - groups.offsets[group]) * point.n_outputs
            ]
            norm, start = math.sqrt(dot(own, own)), start + len(own)
            if not error or norm + groups.norms[group] * error < lambda_ * groups.weights[group]:
                groups.gradient_norms[group] = norm


@inlined
def _full_pass(point: Iterate, groups: Groups, memory: Screening, dual_norm: float, estimate: Floats) -> None:
    """Set ``estimate`` to ``X_jᵀV / ‖X_j‖`` for every group, and remember it in place of the oldest pass."""
    newest, count = memory.n_passes % _REMEMBERED, min(memory.n_passes + 1, _REMEMBERED)
    memory.n_passes += 1
    transposed_product(point.matrix, memory.columns, point.dual, estimate, True)
    start, normaliser, known = 0, 1 / dual_norm, memory.correlations[newest]
    for group in memory.groups:
        end = start + (groups.offsets[group + 1] - groups.offsets[group]) * point.n_outputs
        per_norm = 1 / (groups.norms[group] + 1e-300)
        for entry in range(start, end):
            estimate[entry] *= per_norm
            known[entry] = estimate[entry] * normaliser
        start = end
    clear(memory.duals[newest])
    add(memory.duals[newest], normaliser, point.dual)
    for row in range(count):
        memory.gram[row, newest] = memory.gram[newest, row] = dot(memory.duals[row], memory.duals[newest])
    for row in range(count):
        assign(memory.factor[row * count : (row + 1) * count], memory.gram[row])
    factorise(memory.factor, count, 1e-8, memory.lapack)

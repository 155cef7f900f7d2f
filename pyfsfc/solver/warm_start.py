"""The last three solutions of a path, from which the next is extrapolated as a polynomial in log λ."""

import math

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import kernel
from pyfsfc.base.structs import Struct
from pyfsfc.solver.design import Design
from pyfsfc.solver.products import product
from pyfsfc.solver.state import Groups, Iterate, WorkingSet
from pyfsfc.solver.vectors import add, assign, clear, dot

_NEAR = 0.985  # The working set takes the groups whose gradient norm is this share of its threshold.
_FARTHEST = 2.5  # times an earlier step in log λ, beyond which that step is no guide


class History(Struct):
    """Solution ``s`` of the path is in row ``s % 3``. It starts with one solution, which is zero."""

    coefs: Floats  # for all entries of the design
    predictors: Floats
    norms: Floats  # ‖B_j‖, for all groups
    log_lambdas: Floats
    objective: Floats  # one number, the newest solution's
    length: Integers  # one number, the solutions so far
    degree: int  # of the polynomial that would have predicted the newest solution best
    lagrange_weights: Floats  # a buffer

    def __init__(self, design: Design, n_outputs: int) -> None:
        sizes = design.n_columns * n_outputs, design.n_subjects * n_outputs, len(design.sizes)
        self.coefs, self.predictors, self.norms = (np.zeros((3, size)) for size in sizes)
        self.log_lambdas, self.lagrange_weights = np.zeros((2, 3))
        self.objective, self.length, self.degree = np.full(1, np.inf), np.ones(1, np.int64), 1


@kernel
def newest(history: History) -> int:
    """Give the row of the newest solution."""
    return (history.length[0] - 1) % 3


@kernel
def mark_candidates(history: History, groups: Groups, lambda_: float) -> None:
    """Mark for the working set the groups of the last three solutions, and those near to entering."""
    for group in range(len(groups.weights)):
        was_active = history.norms[0, group] + history.norms[1, group] + history.norms[2, group] > 0
        if was_active or groups.gradient_norms[group] >= _NEAR * lambda_ * groups.weights[group]:
            groups.gradient_norms[group] = np.inf


@kernel
def _set_lagrange_weights(history: History, lambda_: float, degree: int) -> None:
    """Weight the rows to extrapolate to this λ, with the highest degree up to this one that is safe."""
    last, logs, target = newest(history), history.log_lambdas, math.log(lambda_)
    degree = min(degree, history.length[0] - 1)
    for back in range(degree, 0, -1):
        stride = logs[(last - back) % 3] - logs[(last - back + 1) % 3]
        degree = degree if 0 < logs[last] - target <= _FARTHEST * stride else back - 1
    clear(history.lagrange_weights)
    for back in range(degree + 1):
        row, weight = (last - back) % 3, 1.0
        for other in range(degree + 1):
            if other != back:
                weight *= (target - logs[(last - other) % 3]) / (logs[row] - logs[(last - other) % 3])
        history.lagrange_weights[row] = weight


@kernel
def _extrapolate_predictor(history: History, out: Floats) -> None:
    clear(out)
    for row in range(3):
        add(out, history.lagrange_weights[row], history.predictors[row])


@kernel
def extrapolate(
    history: History, point: Iterate, groups: Groups, working: WorkingSet, lambda_: float, degree: int
) -> None:
    """Set the multiplier and the predictor.

    A group starts at zero if it was zero, or if its extrapolation would reverse its direction.
    """
    _set_lagrange_weights(history, lambda_, degree)
    last, dropped, multiplier = history.coefs[newest(history)], working.direction, working.multiplier
    for group in range(len(working.groups)):
        first, end, agreement = working.starts[group], working.starts[group + 1], 0.0
        to_design = groups.offsets[working.groups[group]] * working.n_outputs - first
        for entry in range(first, end):
            value = 0.0
            for row in range(3):
                value += history.lagrange_weights[row] * history.coefs[row, entry + to_design]
            multiplier[entry], dropped[entry] = value, 0.0
            agreement += value * last[entry + to_design]
        if agreement <= 0 < working.lasso[group]:
            for entry in range(first, end):
                multiplier[entry], dropped[entry] = 0.0, multiplier[entry]
    if history.length[0] == 1:  # A history starts from coefficients alone.
        product(point.matrix, working.columns, multiplier, point.predictor, False)
        assign(history.predictors[0], point.predictor)
        return
    product(point.matrix, working.columns, dropped, point.by_subject, False)
    _extrapolate_predictor(history, point.predictor)
    add(point.predictor, -1.0, point.by_subject)


@kernel
def record(
    history: History, point: Iterate, groups: Groups, working: WorkingSet, lambda_: float, is_new: bool
) -> None:
    """Keep the multiplier as the newest solution. Unless its λ is new, it takes the place of the last."""
    if is_new:
        least, miss = np.inf, point.by_subject
        for degree in range(1, 3):
            _set_lagrange_weights(history, lambda_, degree)
            _extrapolate_predictor(history, miss)
            add(miss, -1.0, point.predictor)
            error = dot(miss, miss)
            if error < least:
                least, history.degree = error, degree
        history.length[0] += 1
    row = newest(history)
    history.log_lambdas[row] = math.log(lambda_)
    assign(history.predictors[row], point.predictor)
    for group in range(len(working.groups)):  # The working set has every group that the row held before.
        coef = working.multiplier[working.starts[group] : working.starts[group + 1]]
        assign(
            history.coefs[row][groups.offsets[working.groups[group]] * working.n_outputs :][: len(coef)], coef
        )
        history.norms[row, working.groups[group]] = math.sqrt(dot(coef, coef))


@kernel
def list_active(history: History, groups: Groups, working: WorkingSet) -> tuple[int, int]:
    """List the newest solution's nonzero groups and their columns in the first two rows of ``index_buffer``.

    Give the two counts. This overwrites the working set, so ``rebuild`` must come next.
    """
    norms, listed, n_groups, n_columns = history.norms[newest(history)], working.index_buffer, 0, 0
    for group in range(len(norms)):
        if norms[group] > 0:
            listed[0, n_groups] = group
            n_groups += 1
            for column in range(groups.offsets[group], groups.offsets[group + 1]):
                listed[1, n_columns] = column
                n_columns += 1
    return n_groups, n_columns

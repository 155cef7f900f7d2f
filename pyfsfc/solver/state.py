"""What the kernels work on. Python allocates it once for a path, and the kernels change it in place."""

import math
import mmap
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import kernel
from pyfsfc.base.structs import Struct
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Loss
from pyfsfc.solver.products import Matrix

_BATCH = 4  # vectors that share a pass over the design, when a Gram matrix is formed
_LEAST_MAPPED = 2**14  # numbers


def lazy_zeros(shape: int | tuple[int, int], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Give zeros that take memory only where they are written. Most paths use little of their buffers."""
    size = math.prod(np.atleast_1d(shape).tolist())
    if size <= _LEAST_MAPPED:
        return np.zeros(shape, dtype)
    pages = mmap.mmap(-1, size * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype).reshape(shape)


class Iterate(Struct):
    """The data, and the current point over the subjects. The loss has been evaluated at ``predictor``."""

    matrix: Matrix
    loss: Loss
    n_outputs: int
    predictor: Floats  # θ = XB
    step: Floats  # Δ = X (coef - multiplier)
    dual: Floats  # V = g + HΔ
    # Buffers: of the size of θ, for a batch of such vectors, and for a product of Xᵀ with a batch.
    by_subject: Floats
    batch: Floats
    by_column: Floats

    def __init__(self, design: Design, loss: Loss) -> None:
        self.loss = loss.with_buffers()
        self.n_outputs = loss.n_outputs
        size = loss.n_outputs * design.n_subjects
        self.predictor, self.step, self.dual, self.by_subject = np.empty((4, size))
        self.batch = np.empty(max(1, _BATCH // loss.n_outputs) * size)
        self.by_column = lazy_zeros(max(loss.n_outputs, _BATCH) * design.n_columns)
        self.matrix = Matrix(design, len(self.batch))


class Groups(Struct):
    """All groups of the design."""

    offsets: Integers  # each group's first column
    norms: Floats  # ‖X_j‖
    weights: Floats  # ω
    # ‖X_jᵀV‖ at the last dual point: exact near λω, and an estimate below. Infinity marks a group for the
    # working set, and -1 one that screening has yet to compute.
    gradient_norms: Floats
    positions: Integers  # of each column in the working set, or -1
    mean_squares: Floats  # of each column, weighted by the loss's curvature; 0 until it is computed

    def __init__(self, design: Design, weights: Floats) -> None:
        self.offsets, self.norms, self.weights = design.offsets, design.norms, np.array(weights, float)
        self.gradient_norms = np.zeros(len(weights))
        self.positions, self.mean_squares = np.full(design.n_columns, -1), np.zeros(design.n_columns)


@kernel
def is_outside(groups: Groups, group: int) -> bool:
    """Say whether a group is outside the working set."""
    return groups.positions[groups.offsets[group]] < 0


class WorkingSet(Struct):
    """The groups that the inner problem may change, the unpenalised first. All others stay at zero.

    Its arrays are views, as long as the set now is, of three buffers that could hold every group.
    """

    index_buffer: Integers
    group_buffer: Floats
    entry_buffer: Floats
    n_outputs: int
    n_unpenalised: int  # columns
    groups: Integers
    columns: Integers
    starts: Integers  # each group's first entry, and last the number of entries
    # For each group:
    lasso: Floats  # ω λ1
    ridge: Floats  # ω λ2
    inverse_sigma: Floats
    penalty_curvature: Floats  # ω λ1 / ‖B_j‖, that of the norm across B_j; or -1 for a group held at zero
    # For each entry:
    multiplier: Floats  # B
    coef: Floats  # B + D
    correlations: Floats  # XᵀV
    hessian_diagonal: Floats  # about that of XᵀHX
    unit_vectors: Floats  # u_j, the direction that each active group is predicted to take
    # Those of conjugate gradients. Between its runs, ``direction`` and ``image`` serve others as buffers.
    residual: Floats
    direction: Floats
    image: Floats
    inverse_diagonal: Floats

    def __init__(self, design: Design, n_outputs: int) -> None:
        self.index_buffer = lazy_zeros((3, design.n_columns + 1), np.int64)
        self.group_buffer = np.empty((4, len(design.sizes)))
        self.entry_buffer = lazy_zeros((9, n_outputs * design.n_columns))
        self.n_outputs, self.n_unpenalised = n_outputs, 0
        self.groups, self.columns, self.starts = self.index_buffer
        self.lasso, self.ridge, self.inverse_sigma, self.penalty_curvature = self.group_buffer
        self.multiplier, self.coef, self.correlations, self.hessian_diagonal = self.entry_buffer[:4]
        self.unit_vectors, self.residual, self.direction, self.image, self.inverse_diagonal = (
            self.entry_buffer[4:]
        )


@kernel
def rebuild(working: WorkingSet, groups: Groups, lambda_: float, ridge_ratio: float) -> None:
    """Make the working set hold the unpenalised groups, and those whose gradient norm is marked infinite."""
    chosen, columns, starts = working.index_buffer[0], working.index_buffer[1], working.index_buffer[2]
    by_group, by_entry, count, size = working.group_buffer, working.entry_buffer, 0, 0
    for is_unpenalised in (True, False):
        for group in range(len(groups.weights)):
            if (groups.weights[group] == 0) != is_unpenalised:
                continue
            is_in = is_unpenalised or groups.gradient_norms[group] == np.inf
            if is_in:
                chosen[count], starts[count] = group, size * working.n_outputs
                by_group[0, count] = lambda_ * groups.weights[group]
                by_group[1, count] = ridge_ratio * by_group[0, count]
                count += 1
            if is_in or not is_outside(groups, group):
                for column in range(groups.offsets[group], groups.offsets[group + 1]):
                    groups.positions[column], columns[size] = size if is_in else -1, column
                    size += is_in
        if is_unpenalised:
            working.n_unpenalised = size
    starts[count] = end = size * working.n_outputs
    working.groups, working.columns, working.starts = chosen[:count], columns[:size], starts[: count + 1]
    working.lasso, working.ridge = by_group[0][:count], by_group[1][:count]
    working.inverse_sigma, working.penalty_curvature = by_group[2][:count], by_group[3][:count]
    working.multiplier = by_entry[0][:end]
    working.coef = by_entry[1][:end]
    working.correlations = by_entry[2][:end]
    working.hessian_diagonal, working.unit_vectors = by_entry[3][:end], by_entry[4][:end]
    working.residual, working.direction = by_entry[5][:end], by_entry[6][:end]
    working.image, working.inverse_diagonal = by_entry[7][:end], by_entry[8][:end]

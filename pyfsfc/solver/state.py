"""What the kernels work on. Python allots it all once for a path, so that they make no arrays."""

import math
import mmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import inner
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Loss
from pyfsfc.solver.products import Matrix
from pyfsfc.solver.terms.parts import Expansion, Terms

BATCH = 4  # vectors that share a pass over the design, when a Gram matrix is formed
_LEAST_MAPPED = 2**14  # numbers


class Model(NamedTuple):
    """The problem, and the loss's expansion at the multiplier. Its vectors are flat (outputs, subjects)."""

    matrix: Matrix
    terms: Terms
    local: Expansion
    gradient: Floats  # that of ``local``, flattened
    theta: Floats  # X times the multiplier
    change: Floats  # Δ, the change in θ that Newton's method has found
    dual: Floats  # V = g + HΔ
    moved: Floats  # room to work in
    weighed: Floats  # the same, for a batch of vectors


class Groups(NamedTuple):
    """All groups of the design."""

    offsets: Integers
    lengths: Floats
    weights: Floats  # ω
    pulls: Floats  # ‖X_jᵀV‖ at the last dual point: exact near λω, and an estimate below
    places: Integers  # each column's place in the working set, or -1
    spreads: Floats  # each column's mean square, weighted by the curvature; 0 until it is measured


class Room(NamedTuple):
    """Memory for a working set of any size. Only what is used is ever touched."""

    indices: Integers
    by_group: Floats
    by_entry: Floats


class Working(NamedTuple):
    """The groups in play, the unpenalised first. An entry is a coefficient: one column's, for one output."""

    n_free: int  # unpenalised columns
    width: int  # outputs
    groups: Integers
    columns: Integers
    starts: Integers  # each group's first entry
    lasso: Floats
    ridge: Floats
    inertia: Floats  # 1/σ
    bend: Floats  # the curvature of the norm across its unit vector, or -1 for a group held at zero
    anchor: Floats  # the multiplier
    coef: Floats  # what the multiplier would become
    correlations: Floats  # XᵀV
    curvatures: Floats  # about the diagonal of XᵀHX
    units: Floats
    # Conjugate gradients use the rest, and between their runs anyone may.
    residual: Floats
    direction: Floats
    image: Floats
    scales: Floats


def reserve(shape: int | tuple[int, int], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Give zeros that take memory only where they are written. Most paths use little of their room."""
    size = math.prod(np.atleast_1d(shape).tolist())
    if size <= _LEAST_MAPPED:
        return np.zeros(shape, dtype)
    pages = mmap.mmap(-1, size * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype).reshape(shape)


def new_model(design: Design, loss: Loss) -> Model:
    local, size = loss.blank_expansion(), loss.n_outputs * design.n_subjects
    batch_size = max(1, BATCH // loss.n_outputs) * size
    matrix = Matrix(*design.read_only(), np.empty(batch_size, np.float32), design.pages)
    theta, change, dual, moved = np.empty((4, size))
    return Model(
        matrix, loss.terms, local, local.gradient.ravel(), theta, change, dual, moved, np.empty(batch_size)
    )


def new_groups(design: Design, weights: Floats) -> Groups:
    n_columns = len(design.columns)
    pulls, places = np.zeros(len(weights)), np.full(n_columns, -1)
    return Groups(
        design.offsets, design.lengths, np.array(weights, float), pulls, places, np.zeros(n_columns)
    )


def new_room(design: Design, width: int) -> Room:
    n_columns = len(design.columns)
    entries = reserve((9, width * n_columns))
    return Room(reserve((3, n_columns + 1), np.int64), np.empty((4, len(design.sizes))), entries)


@inner
def lay_out(groups: Groups, room: Room, width: int, lambda_: float, ridge_ratio: float) -> Working:
    """Give the working set: the unpenalised groups, and those whose ``pulls`` are infinite."""
    chosen, columns, starts = room.indices[0], room.indices[1], room.indices[2]
    lasso, ridge, count, size, n_free = room.by_group[0], room.by_group[1], 0, 0, 0
    for is_free in (True, False):
        for group in range(len(groups.weights)):
            if (groups.weights[group] == 0) != is_free:
                continue
            in_play = is_free or groups.pulls[group] == np.inf
            if in_play:
                chosen[count], starts[count] = group, size * width
                lasso[count] = lambda_ * groups.weights[group]
                ridge[count] = ridge_ratio * lasso[count]
                count += 1
            if in_play or groups.places[groups.offsets[group]] >= 0:
                for column in range(groups.offsets[group], groups.offsets[group + 1]):
                    groups.places[column], columns[size] = size if in_play else -1, column
                    size += in_play
        n_free = size if is_free else n_free
    starts[count] = end = size * width
    rows = room.by_entry
    return Working(
        n_free,
        width,
        chosen[:count],
        columns[:size],
        starts[: count + 1],
        lasso[:count],
        ridge[:count],
        room.by_group[2][:count],
        room.by_group[3][:count],
        rows[0][:end],
        rows[1][:end],
        rows[2][:end],
        rows[3][:end],
        rows[4][:end],
        rows[5][:end],
        rows[6][:end],
        rows[7][:end],
        rows[8][:end],
    )

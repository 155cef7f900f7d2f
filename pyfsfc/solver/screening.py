"""The pulls ``‖X_jᵀV‖`` of the groups outside the working set, mostly without reading them.

Reading the whole design at each λ would cost more than solving. Along a path, ``V`` lies near the span of the
last few for which it was read. That gives an estimate, and ``‖X_j‖`` times the distance from the span bounds
its error, so most groups are proved to be out.
"""

import math
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers, Singles
from pyfsfc.base.compiled import inner, vectorised
from pyfsfc.solver.cholesky import factorise, substitute
from pyfsfc.solver.design import Design
from pyfsfc.solver.products import add, assign, clear, correlate, dot
from pyfsfc.solver.state import Groups, Model

_SINGLE_ERROR = 1e-5  # bounds the error of a single-precision product, as a share of ‖X_j‖ ‖V‖
_MOST_DOUBT = 0.12  # with a larger share of the columns in doubt, reading them all is cheaper
_REMEMBERED = 6


class Span(NamedTuple):
    groups: Integers  # those that are penalised, and not left out
    columns: Integers  # theirs
    doubtful: Integers  # room for some of them
    duals: Floats  # unit vectors, for which all these columns were read
    correlations: Singles  # what was found, with each group's divided by ‖X_j‖
    overlaps: Floats  # the Gram matrix of ``duals``
    factor: Floats
    shares: Floats
    n_reads: Integers
    arguments: Integers


def new_span(design: Design, weights: Floats, width: int) -> Span:
    groups = np.flatnonzero((weights > 0) & np.isfinite(weights))
    columns, size = design.columns_of(groups), _REMEMBERED
    memory = np.empty((size, width * design.n_subjects)), np.empty((size, width * len(columns)), np.float32)
    small = np.empty((size, size)), np.empty(size**2), np.empty(size)
    return Span(
        groups, columns, np.empty_like(columns), *memory, *small, np.zeros(1, np.int64), np.empty(3, np.int32)
    )


@inner
def measure_outside(model: Model, groups: Groups, span: Span, lambda_: float, spare: Floats) -> None:
    """Set ``pulls`` outside the working set: exactly wherever one may reach its threshold."""
    n_outside = 0
    for group in span.groups:
        n_outside += groups.places[groups.offsets[group]] < 0
    if not n_outside:
        return
    length = math.sqrt(dot(model.dual, model.dual)) + 1e-300
    estimate = spare[: len(model.local.gradient) * len(span.columns)]
    error = _estimate(model, span, estimate)
    if _screen(groups, span, estimate, error, lambda_) > _MOST_DOUBT * len(span.columns):
        _read_all(model, groups, span, length, estimate)
        _screen(groups, span, estimate, _SINGLE_ERROR * length, lambda_)
    if lambda_ > 0 and len(model.matrix.singles):
        _read_doubtful(model, groups, span, _SINGLE_ERROR * length, lambda_, spare)
    _read_doubtful(model, groups, span, 0.0, lambda_, spare)


@inner
def _read_doubtful(
    model: Model, groups: Groups, span: Span, error: float, lambda_: float, found: Floats
) -> None:
    """Read the groups in doubt. With an ``error`` to allow for, do so roughly, which may leave some."""
    count = start = 0
    for group in span.groups:
        if groups.pulls[group] < 0:
            for column in range(groups.offsets[group], groups.offsets[group + 1]):
                span.doubtful[count] = column
                count += 1
    if not count:
        return
    correlate(model.matrix, span.doubtful[:count], model.dual, found, error > 0)
    width = len(model.local.gradient)
    for group in span.groups:
        if groups.pulls[group] < 0:
            own = found[start : start + (groups.offsets[group + 1] - groups.offsets[group]) * width]
            pull, start = math.sqrt(dot(own, own)), start + len(own)
            if not error or pull + groups.lengths[group] * error < lambda_ * groups.weights[group]:
                groups.pulls[group] = pull


@vectorised
def _estimate(model: Model, span: Span, estimate: Floats) -> float:
    """Project ``V`` on the span, and give a bound on the estimate's error, as a share of ‖X_j‖."""
    count = min(span.n_reads[0], _REMEMBERED)
    shares, error = span.shares[:count], 0.0
    for row in range(count):
        shares[row] = dot(span.duals[row], model.dual)
    substitute(span.factor, shares)  # Any shares would give a true bound.
    assign(model.moved, model.dual)
    clear(estimate)
    for row in range(count):
        share, known = shares[row], span.correlations[row]
        add(model.moved, -share, span.duals[row])
        error += _SINGLE_ERROR * abs(share)
        for entry in range(len(estimate)):
            estimate[entry] += share * known[entry]
    return error + math.sqrt(dot(model.moved, model.moved))


@inner
def _screen(groups: Groups, span: Span, estimate: Floats, error: float, lambda_: float) -> int:
    """Mark the groups in doubt with a negative pull. Count the columns of those that seem to be out."""
    start, n_unproved, width = 0, 0, len(estimate) // len(span.columns)
    for group in span.groups:
        size, length = groups.offsets[group + 1] - groups.offsets[group], groups.lengths[group]
        if groups.places[groups.offsets[group]] < 0:
            square, threshold = 0.0, lambda_ * groups.weights[group]
            for entry in range(start, start + size * width):
                square += estimate[entry] * estimate[entry]
            pull = length * math.sqrt(square)
            is_out = pull + length * error < threshold
            groups.pulls[group] = pull if is_out else -1.0
            n_unproved += size if not is_out and pull < threshold else 0
        start += size * width
    return n_unproved


@inner
def _read_all(model: Model, groups: Groups, span: Span, length: float, estimate: Floats) -> None:
    newest, count = span.n_reads[0] % _REMEMBERED, min(span.n_reads[0] + 1, _REMEMBERED)
    span.n_reads[0] += 1
    correlate(model.matrix, span.columns, model.dual, estimate, True)
    start, width, shrink = 0, len(estimate) // len(span.columns), 1 / length
    for group in span.groups:
        end = start + (groups.offsets[group + 1] - groups.offsets[group]) * width
        per_length = 1 / (groups.lengths[group] + 1e-300)
        for entry in range(start, end):
            estimate[entry] *= per_length
            span.correlations[newest, entry] = estimate[entry] * shrink
        start = end
    clear(span.duals[newest])
    add(span.duals[newest], shrink, model.dual)
    for row in range(count):
        span.overlaps[row, newest] = span.overlaps[newest, row] = dot(span.duals[row], span.duals[newest])
    for row in range(count):
        assign(span.factor[row * count : (row + 1) * count], span.overlaps[row])
    factorise(span.factor, count, 1e-8, span.arguments)

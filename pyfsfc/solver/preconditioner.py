"""The preconditioner of conjugate gradients: a diagonal, and a Cholesky factor where that repays its cost.

``H`` changes slowly along a path, so a factor serves for many λ. A new one is bought when the products
that it would have saved have cost as much as it does.
"""

import math
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import inner
from pyfsfc.solver.cholesky import factorise, form_gram, substitute
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Loss
from pyfsfc.solver.products import assign
from pyfsfc.solver.state import Groups, Model, Working, reserve

_MOST_FACTORED = 1200  # entries
_STIFF = 300.0  # times the usual curvature
_WEIGHING = 20  # A product with H takes about as long as one with this many columns.
# Where unpenalised groups separate some subjects, their curvature vanishes as the fit runs off to infinity. A
# floor on it ends the run where the probabilities are about this small, before rounding error takes over.
_LEAST_CURVATURE = 1e-13
_GRAM, _FACTOR, _FREE, _FAILURES = range(4)


class Factors(NamedTuple):
    gram: Floats
    factor: Floats
    free: Floats  # the factor of the unpenalised groups alone
    floors: Floats  # 1/σ for each unpenalised entry
    columns: Integers  # those of the Gram matrix, and those of the factor
    counts: Integers  # how many columns the three cover, and how often a factor has been of little help
    rows: Integers
    values: Floats
    rent: Floats  # the cost of the products that a new Gram matrix might have saved
    arguments: Integers


def new_factors(design: Design, loss: Loss, weights: Floats) -> Factors:
    size = min(int(design.sizes[np.isfinite(weights)].sum()) * loss.n_outputs, _MOST_FACTORED)
    usual = [
        _usual_square(design.columns[column]) for column in design.columns_of(np.flatnonzero(weights == 0))
    ]
    floors = np.repeat(usual, loss.n_outputs) * (_LEAST_CURVATURE * loss.weights.sum())
    squares = reserve(size**2), reserve(size**2), np.empty(len(floors) ** 2), floors
    indices = np.empty((2, size), np.int64), np.zeros(4, np.int64), np.empty(size, np.int64)
    return Factors(*squares, *indices, np.empty(size), np.zeros(1), np.empty(3, np.int32))


def _usual_square(column: Floats) -> float:
    """Give a median, which one far subject cannot move."""
    sizes = np.abs(column[column != 0])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2] ** 2) if len(sizes) else 1.0


@inner
def factorise_free(model: Model, working: Working, factors: Factors, spare: Floats) -> None:
    """Jitter stands in for the rank that repeated or collinear columns lack."""
    for jitter in (1e-13, 1e-10, 1e-6, 1.0):
        form_gram(model, working.columns[: working.n_free], spare, factors.free, False)
        for entry in range(len(factors.floors)):
            factors.free[entry * (len(factors.floors) + 1)] += factors.floors[entry]
        if factorise(factors.free, len(factors.floors), jitter, factors.arguments):
            break
    factors.counts[_FREE] = working.n_free


@inner
def lacks_free(working: Working, factors: Factors) -> bool:
    return factors.counts[_FREE] < working.n_free


@inner
def _costs(model: Model, working: Working, n_columns: int) -> tuple[float, float, float]:
    """Give the multiplications in a product, and in a Gram matrix and a factor of this size."""
    size, length = float(n_columns * working.width), len(model.theta)
    product = length * (2.0 * len(working.columns) + _WEIGHING)
    return product, size * length * (n_columns / 3 + _WEIGHING), size * size * (size / 6 + 30)


@inner
def charge(model: Model, working: Working, factors: Factors, n_products: int) -> None:
    """With more entries than subjects, a factor is slow to use and soon stale, so it must save far more."""
    product = _costs(model, working, 0)[0]
    usual = 2 if 4.0 * len(working.coef) ** 2 < product else 20
    factors.rent[0] += max(n_products - usual, 0) * product
    factors.counts[_FAILURES] += factors.counts[_FACTOR] > 0 and n_products > 25
    if n_products < 6 and 4.0 * (factors.counts[_FACTOR] * working.width) ** 2 > product:
        factors.counts[_FACTOR] = factors.counts[_GRAM] = 0


@inner
def _choose_cover(model: Model, working: Working, factors: Factors) -> int:
    """List the columns for a new factor in ``rows``: all, or if that is dear those of the stiffest groups.

    A far subject makes a group stiff in one direction, which no diagonal can follow.
    """
    product, gram, factor = _costs(model, working, len(working.columns))
    usual = 0.0
    for group in range(len(working.groups)):
        usual += math.log(working.curvatures[working.starts[group]]) / len(working.groups)
    least = _STIFF * math.exp(usual) if gram + factor > 100 * product else 0.0
    for _ in range(2):
        count = 0
        for group in range(len(working.groups)):
            first, end, stiffest = working.starts[group], working.starts[group + 1], 0.0
            for entry in range(first, end):
                stiffest = max(stiffest, working.curvatures[entry])
            if working.lasso[group] == 0 or stiffest >= least:
                for place in range(first // working.width, end // working.width):
                    if (count + 1) * working.width > len(factors.rows):
                        return 0
                    factors.rows[count] = working.columns[place]
                    count += 1
        if count > working.n_free:
            break
        least = 0.0
    return count


@inner
def prepare(
    model: Model, groups: Groups, working: Working, factors: Factors, spare: Floats, careful: bool
) -> int:
    """Get ready for a system, and give the products to try before coming back for a better factor."""
    _set_scales(model, working, factors.floors)
    count = _choose_cover(model, working, factors) if careful or factors.rent[0] > 0 else 0
    product, gram, factor = _costs(model, working, count)
    is_due = count > 0 and (factors.rent[0] >= gram + factor or (careful and gram + factor < 30 * product))
    is_exact = careful or factors.counts[_FAILURES] > 0  # One far subject can use up single precision.
    if is_due:
        factors.counts[_GRAM], factors.rent[0] = count, 0.0
        for place in range(count):
            factors.columns[0, place] = factors.rows[place]
        form_gram(model, factors.columns[0][:count], spare, factors.gram, not is_exact)
    if is_due or (factors.counts[_GRAM] and _costs(model, working, factors.counts[_GRAM])[2] < 2 * product):
        for jitter in (1e-13 if is_exact else 1e-6, 1e-4):
            size = _assemble(groups, working, factors)
            # With no penalty to hold it, a factor finer than the products would magnify their rounding error.
            for entry in range(len(factors.floors)):
                factors.factor[entry * (size + 1)] *= 1.0 if careful else 1 + 1e-6
                factors.factor[entry * (size + 1)] += factors.floors[entry]
            if factorise(factors.factor, size, jitter, factors.arguments):
                break
            factors.counts[_FACTOR] = 0
    return min(30 + int((gram + factor) / product), 300) if count or not factors.rent[0] else 300


@inner
def _set_scales(model: Model, working: Working, floors: Floats) -> None:
    """With more columns than subjects, ``XᵀHX`` vanishes in most directions, and its diagonal misleads."""
    share = max(1 - len(working.columns) / len(model.local.diagonal), 0.2)
    for group in range(len(working.groups)):
        bend = working.bend[group]
        across = working.ridge[group] + working.inertia[group] + bend
        for entry in range(working.starts[group], working.starts[group + 1]):
            working.scales[entry] = 1 / (across + share * working.curvatures[entry]) if bend >= 0 else 0.0
    for entry in range(len(floors)):
        working.scales[entry] = 1 / (working.curvatures[entry] + floors[entry])


@inner
def _assemble(groups: Groups, working: Working, factors: Factors) -> int:
    """Write the system for the active columns that the Gram matrix covers, and give its size."""
    width, covered, count = working.width, factors.counts[_GRAM], 0
    for column in range(covered):
        place = groups.places[factors.columns[0, column]]
        if place >= 0 and working.scales[place * width] > 0:
            factors.columns[1, count] = factors.columns[0, column]
            for k in range(width):
                factors.rows[count * width + k] = column * width + k
            count += 1
    factors.counts[_FACTOR], size = count, count * width
    for row in range(size):
        source, target = factors.gram[factors.rows[row] * covered * width :], factors.factor[row * size :]
        for other in range(row + 1):
            target[other] = source[factors.rows[other]]
    corner = group = 0
    while corner < size:  # Both lists of columns are in the same order.
        while working.starts[group] < groups.places[factors.columns[1, corner // width]] * width:
            group += 1
        units, bend = working.units[working.starts[group] : working.starts[group + 1]], working.bend[group]
        for row in range(len(units)):
            target = factors.factor[(corner + row) * size + corner :]
            target[row] += working.ridge[group] + working.inertia[group] + bend
            for other in range(row + 1):
                target[other] -= bend * units[row] * units[other]
        corner += len(units)
    return size


@inner
def precondition(groups: Groups, working: Working, factors: Factors, out: Floats) -> None:
    """Set ``out`` to about the inverse of the system times ``residual``."""
    residual, units, scales, width = working.residual, working.units, working.scales, working.width
    for group in range(len(working.groups)):
        first, end, bend = working.starts[group], working.starts[group + 1], working.bend[group]
        slack = along = 0.0
        for entry in range(first, end):  # Sherman and Morrison's formula takes the bend off the unit vector.
            out[entry] = scales[entry] * residual[entry]
            slack += units[entry] * units[entry] * (1 - bend * scales[entry])
            along += units[entry] * out[entry]
        along *= bend / max(slack, 1e-12)
        for entry in range(first, end):
            out[entry] += along * scales[entry] * units[entry]
    count = factors.counts[_FACTOR]
    for column in range(count):
        place = groups.places[factors.columns[1, column]]
        is_active = place >= 0 and scales[place * width] > 0
        for k in range(width):
            factors.values[column * width + k] = residual[place * width + k] if is_active else 0.0
    substitute(factors.factor, factors.values[: count * width])
    for column in range(count):
        place = groups.places[factors.columns[1, column]]
        if place >= 0 and scales[place * width] > 0:
            assign(out[place * width : (place + 1) * width], factors.values[column * width :])

"""What conjugate gradients are preconditioned with: a diagonal, and a Cholesky factor where that repays its cost.

``H`` changes slowly along a path, so a factor serves for many λ. A new one is bought when the products
that it would have saved have cost as much as it does.
"""

from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import inner
from pyfsfc.solver.cholesky import factorise, form_gram, substitute
from pyfsfc.solver.products import assign
from pyfsfc.solver.state import Groups, Model, Working

_MOST_FACTORED = 1200  # entries
_WEIGHING = 20  # A product with H takes about as long as one with this many columns.
_GRAM, _FACTOR, _FREE = range(3)


class Factors(NamedTuple):
    gram: Floats
    factor: Floats
    free: Floats  # the factor of the unpenalised groups alone
    columns: Integers  # those of the Gram matrix, and those of the factor
    counts: Integers  # how many columns the three cover
    rows: Integers
    values: Floats
    rent: Floats  # the cost of the products that a new Gram matrix might have saved
    arguments: Integers


def new_factors(n_entries: int, n_free_entries: int) -> Factors:
    size = min(n_entries, _MOST_FACTORED)
    squares = np.empty(size**2), np.empty(size**2), np.empty(n_free_entries**2)
    indices = np.empty((2, size), np.int64), np.zeros(3, np.int64), np.empty(size, np.int64)
    return Factors(*squares, *indices, np.empty(size), np.zeros(1), np.empty(3, np.int32))


@inner
def factorise_free(model: Model, working: Working, factors: Factors, spare: Floats) -> None:
    """Jitter stands in for the rank that repeated or collinear columns lack."""
    for jitter in (1e-13, 1e-10, 1e-6, 1.0):
        form_gram(model, working.columns[: working.n_free], spare, factors.free, False)
        if factorise(factors.free, working.n_free * working.width, jitter, factors.arguments):
            break
    factors.counts[_FREE] = working.n_free


@inner
def lacks_free(working: Working, factors: Factors) -> bool:
    return factors.counts[_FREE] < working.n_free


@inner
def _costs(model: Model, working: Working) -> tuple[float, float, float]:
    """Give the multiplications in a product with the system, in a Gram matrix, and in a factor."""
    size, n_columns, length = float(len(working.coef)), len(working.columns), len(model.theta)
    product = length * (2.0 * n_columns + _WEIGHING)
    return product, size * length * (n_columns / 3 + _WEIGHING), size * size * (size / 6 + 30)


@inner
def charge(model: Model, working: Working, factors: Factors, n_products: int) -> None:
    """With more entries than subjects, a factor is slow to use and soon stale, so it must save far more."""
    product = _costs(model, working)[0]
    usual = 2 if 4.0 * len(working.coef) ** 2 < product else 25
    factors.rent[0] += max(n_products - usual, 0) * product
    if usual > 2 and n_products < usual // 4:
        factors.counts[_FACTOR] = 0


@inner
def prepare(
    model: Model, groups: Groups, working: Working, factors: Factors, spare: Floats, careful: bool
) -> int:
    """Get ready for a system, and give the products to try before coming back for a better factor."""
    _set_scales(model, working)
    product, gram, factor = _costs(model, working)
    if len(working.coef) > len(factors.values):
        factors.counts[_GRAM] = factors.counts[_FACTOR] = 0
        return 300
    is_due = factors.rent[0] >= gram + factor or (careful and gram + factor < 30 * product)
    if is_due:
        form_gram(model, working.columns, spare, factors.gram, not careful)
        factors.counts[_GRAM], factors.rent[0] = len(working.columns), 0.0
        for place in range(len(working.columns)):
            factors.columns[0, place] = working.columns[place]
    if is_due or (factors.counts[_GRAM] and factor < 2 * product):
        for jitter in (1e-13, 1e-6, 1e-4):
            if factorise(factors.factor, _assemble(groups, working, factors), jitter, factors.arguments):
                break
            factors.counts[_FACTOR] = 0
    return min(30 + int((gram + factor) / product), 300)


@inner
def _set_scales(model: Model, working: Working) -> None:
    """With more columns than subjects, ``XᵀHX`` vanishes in most directions, and its diagonal misleads."""
    share = max(1 - len(working.columns) / len(model.local.diagonal), 0.1)
    for group in range(len(working.groups)):
        bend = working.bend[group]
        across = working.ridge[group] + working.inertia[group] + bend
        for entry in range(working.starts[group], working.starts[group + 1]):
            working.scales[entry] = 1 / (across + share * working.curvatures[entry]) if bend >= 0 else 0.0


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
    if not count:
        assign(out[: working.n_free * width], residual)
        substitute(factors.free, out[: working.n_free * width])
    for column in range(count):
        place = groups.places[factors.columns[1, column]]
        for k in range(width):
            factors.values[column * width + k] = residual[place * width + k] if place >= 0 else 0.0
    substitute(factors.factor, factors.values[: count * width])
    for column in range(count):
        place = groups.places[factors.columns[1, column]]
        if place >= 0 and scales[place * width] > 0:
            assign(out[place * width : (place + 1) * width], factors.values[column * width :])

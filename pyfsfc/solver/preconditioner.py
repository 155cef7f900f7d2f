"""The preconditioner of conjugate gradients: a diagonal, and a Cholesky factor where that repays its cost.

H changes slowly along a path, so one Gram matrix ``XᵀHX`` serves for many λ. A new one is formed once the
iterations that it might have saved have cost as much as it does, which is the rule of the ski-rental problem.
Costs are counted in multiplications.
"""

import math

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import inlined, kernel
from pyfsfc.base.structs import Struct
from pyfsfc.solver.cholesky import Lapack, factorise, form_gram, substitute
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Loss
from pyfsfc.solver.state import Groups, Iterate, WorkingSet, lazy_zeros
from pyfsfc.solver.vectors import assign

_MOST_FACTORED = 1200  # entries
# Numbers of conjugate-gradient iterations, found by timing. They change the speed, and not the solution.
_WITH_GOOD_FACTOR, _WITH_LARGE_FACTOR = 2, 20  # what a Newton step takes even with a new factor
_TOO_MANY = 25  # With a factor, so many show that it was formed in too low a precision.
_FEW = 6  # With so few, a large factor costs more than it saves.
_FIRST_TRY, _MOST_ITERATIONS = 30, 300
_STIFF = 300.0  # times the geometric mean of the groups' curvatures
_HESSIAN_COLUMNS = 20  # A product with H takes about as long as one with this many columns of X.
# Where unpenalised groups separate some subjects, their curvature vanishes as the fit runs off to infinity. A
# floor on it ends the run where the probabilities are about this small, before rounding error takes over.
_LEAST_CURVATURE = 1e-13


class Preconditioner(Struct):
    gram: Floats  # XᵀHX, for the first ``n_in_gram`` of ``gram_columns``
    gram_columns: Integers
    n_in_gram: int
    factor: Floats  # of Newton's matrix, for those of them that were active
    factor_columns: Integers
    n_in_factor: int
    unpenalised: Floats  # the factor of the unpenalised groups alone
    has_unpenalised_factor: bool
    floors: Floats  # added to the curvature of each unpenalised entry
    avoidable_cost: float  # of the iterations that a new Gram matrix might have saved
    has_failed: bool  # whether a factor has ever been of little help
    indices: Integers  # a buffer
    values: Floats  # a buffer
    lapack: Lapack

    def __init__(self, design: Design, loss: Loss, weights: Floats) -> None:
        size = min(int(design.sizes[np.isfinite(weights)].sum()) * loss.n_outputs, _MOST_FACTORED)
        squares = [*map(_median_square, design.dense(design.columns_of(np.flatnonzero(weights == 0))))]
        self.floors = np.repeat(squares, loss.n_outputs) * (_LEAST_CURVATURE * loss.weights.sum())
        self.gram, self.factor = lazy_zeros(size**2), lazy_zeros(size**2)
        self.gram_columns, self.factor_columns, self.indices = np.empty((3, size), np.int64)
        self.unpenalised, self.values, self.lapack = np.empty(len(self.floors) ** 2), np.empty(size), Lapack()
        self.n_in_gram, self.n_in_factor, self.avoidable_cost = 0, 0, 0.0
        self.has_unpenalised_factor = self.has_failed = False


def _median_square(column: Floats) -> float:
    """Give the median square of the values that are not zero. One outlier cannot move it."""
    sizes = np.abs(column[column != 0])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2] ** 2) if len(sizes) else 1.0


@kernel
def factorise_unpenalised(point: Iterate, working: WorkingSet, preconditioner: Preconditioner) -> None:
    """Factorise ``XᵀHX`` of the unpenalised groups, with as much jitter as collinear columns need."""
    size = len(preconditioner.floors)
    for jitter in (1e-13, 1e-10, 1e-6, 1.0):
        form_gram(point, working.columns[: working.n_unpenalised], preconditioner.unpenalised, False)
        for entry in range(size):
            preconditioner.unpenalised[entry * (size + 1)] += preconditioner.floors[entry]
        if factorise(preconditioner.unpenalised, size, jitter, preconditioner.lapack):
            break
    preconditioner.has_unpenalised_factor = True


@kernel
def _costs(point: Iterate, working: WorkingSet, n_columns: int) -> tuple[float, float, float]:
    """Give the cost of one iteration, and those of a Gram matrix and of a factor for so many columns."""
    size, length = float(n_columns * working.n_outputs), len(point.predictor)
    per_column = point.matrix.column_cost
    iteration = length * (2.0 * per_column * len(working.columns) + _HESSIAN_COLUMNS)
    return (
        iteration,
        size * length * (per_column * n_columns / 3 + _HESSIAN_COLUMNS),
        size * size * (size / 6 + 30),
    )


@kernel
def record_cost(
    point: Iterate, working: WorkingSet, preconditioner: Preconditioner, n_iterations: int
) -> None:
    """Add up the iterations that a new factor might have saved, and judge the present factor.

    A factor of m entries is *large* if using it, at about 4m² multiplications, costs more than an iteration.
    """
    iteration = _costs(point, working, 0)[0]
    unavoidable = _WITH_GOOD_FACTOR if 4.0 * len(working.coef) ** 2 < iteration else _WITH_LARGE_FACTOR
    preconditioner.avoidable_cost += max(n_iterations - unavoidable, 0) * iteration
    preconditioner.has_failed |= preconditioner.n_in_factor > 0 and n_iterations > _TOO_MANY
    if n_iterations < _FEW and 4.0 * (preconditioner.n_in_factor * working.n_outputs) ** 2 > iteration:
        preconditioner.n_in_factor = preconditioner.n_in_gram = 0


@kernel
def mark_stale(preconditioner: Preconditioner) -> None:
    """Have any Gram matrix formed anew, whatever it costs.

    An outlier's curvature can fall a millionfold between two steps. An old factor then shrinks their group's
    residual so far that conjugate gradients stop at once, and so no cost is ever recorded against it.
    """
    if preconditioner.n_in_gram:
        preconditioner.avoidable_cost = math.inf


@kernel
def _choose_columns(point: Iterate, working: WorkingSet, preconditioner: Preconditioner) -> int:
    """List the columns for a new Gram matrix in ``indices``, and give their number, or 0 if it is too high.

    They are all of the working set, or if that is costly, the unpenalised and the stiff groups. An outlier
    gives a group a very high curvature in one direction, which no diagonal can follow.
    """
    iteration, gram, factor = _costs(point, working, len(working.columns))
    mean_log, width = 0.0, working.n_outputs
    for group in range(len(working.groups)):
        mean_log += math.log(working.hessian_diagonal[working.starts[group]]) / len(working.groups)
    stiff = _STIFF * math.exp(mean_log) if gram + factor > 100 * iteration else 0.0
    for least in (stiff, 0.0):  # If no group is stiff, take them all.
        count = 0
        for group in range(len(working.groups)):
            first, end, highest = working.starts[group], working.starts[group + 1], 0.0
            for entry in range(first, end):
                highest = max(highest, working.hessian_diagonal[entry])
            if working.lasso[group] == 0 or highest >= least:
                for position in range(first // width, end // width):
                    if (count + 1) * width > len(preconditioner.indices):
                        return 0
                    preconditioner.indices[count] = working.columns[position]
                    count += 1
        if count > working.n_unpenalised:
            break
    return count


@inlined
def prepare(
    point: Iterate, groups: Groups, working: WorkingSet, preconditioner: Preconditioner, high_accuracy: bool
) -> int:
    """Update the preconditioner for a new Newton system, and give the most iterations to try with it.

    The diagonal is always new. A Gram matrix is formed if the avoidable cost has reached its own, or if it is
    cheap and ``high_accuracy`` is wanted. The factor is renewed with it, or whenever that costs under two
    iterations. A failed factorisation is tried again with more jitter, and then done without.
    """
    _set_inverse_diagonal(point, working, preconditioner.floors)
    may_be_due = high_accuracy or preconditioner.avoidable_cost > 0
    count = _choose_columns(point, working, preconditioner) if may_be_due else 0
    iteration, gram, factor = _costs(point, working, count)
    is_cheap = high_accuracy and gram + factor < 30 * iteration
    is_due = count > 0 and (preconditioner.avoidable_cost >= gram + factor or is_cheap)
    is_exact = high_accuracy or preconditioner.has_failed  # One outlier can use up single precision.
    if is_due:
        preconditioner.n_in_gram, preconditioner.avoidable_cost = count, 0.0
        for position in range(count):
            preconditioner.gram_columns[position] = preconditioner.indices[position]
        form_gram(point, preconditioner.gram_columns[:count], preconditioner.gram, not is_exact)
    if is_due or (
        preconditioner.n_in_gram and _costs(point, working, preconditioner.n_in_gram)[2] < 2 * iteration
    ):
        for jitter in (1e-13 if is_exact else 1e-6, 1e-4):
            size = _assemble(groups, working, preconditioner)
            # With no penalty to hold it, a factor finer than the products would magnify their rounding error.
            for entry in range(len(preconditioner.floors)):
                preconditioner.factor[entry * (size + 1)] *= 1.0 if high_accuracy else 1 + 1e-6
                preconditioner.factor[entry * (size + 1)] += preconditioner.floors[entry]
            if factorise(preconditioner.factor, size, jitter, preconditioner.lapack):
                break
            preconditioner.n_in_factor = 0
    if preconditioner.avoidable_cost and not count:  # No better factor can be had.
        return _MOST_ITERATIONS
    return min(_FIRST_TRY + int((gram + factor) / iteration), _MOST_ITERATIONS)


@kernel
def _set_inverse_diagonal(point: Iterate, working: WorkingSet, floors: Floats) -> None:
    """Invert the diagonal of Newton's matrix, with 0 for the groups that are held at zero."""
    # With more columns than subjects, XᵀHX vanishes in most directions, so its diagonal counts for less.
    share = max(1 - len(working.columns) / len(point.loss.curvature), 0.2)
    hessian, inverse = working.hessian_diagonal, working.inverse_diagonal
    for group in range(len(working.groups)):
        curvature = working.penalty_curvature[group]
        own = working.ridge[group] + working.inverse_sigma[group] + curvature
        for entry in range(working.starts[group], working.starts[group + 1]):
            inverse[entry] = 1 / (own + share * hessian[entry]) if curvature >= 0 else 0.0
    for entry in range(len(floors)):
        inverse[entry] = 1 / (hessian[entry] + floors[entry])


@kernel
def _active_entry(groups: Groups, working: WorkingSet, column: int) -> int:
    """Give the first entry of a column of the design, or a negative number if its group is not active."""
    entry = groups.positions[column] * working.n_outputs
    return entry if entry >= 0 and working.inverse_diagonal[entry] > 0 else -1


@kernel
def _assemble(groups: Groups, working: WorkingSet, preconditioner: Preconditioner) -> int:
    """Write Newton's matrix into ``factor``, for the active columns of the Gram matrix. Give its size.

    ``rows`` maps each row of the factor to its row of the Gram matrix, and ``positions`` a column of the
    design to its place in the working set.
    """
    width, rows, count = working.n_outputs, preconditioner.indices, 0
    for position in range(preconditioner.n_in_gram):
        if _active_entry(groups, working, preconditioner.gram_columns[position]) >= 0:
            preconditioner.factor_columns[count] = preconditioner.gram_columns[position]
            for k in range(width):
                rows[count * width + k] = position * width + k
            count += 1
    preconditioner.n_in_factor, size = count, count * width
    for row in range(size):
        source = preconditioner.gram[rows[row] * preconditioner.n_in_gram * width :]
        target = preconditioner.factor[row * size :]
        for other in range(row + 1):
            target[other] = source[rows[other]]
    corner = group = 0
    while corner < size:  # Add each group's block of (σQ)⁻¹. Both lists of columns are in the same order.
        while (
            working.starts[group] < groups.positions[preconditioner.factor_columns[corner // width]] * width
        ):
            group += 1
        units = working.unit_vectors[working.starts[group] : working.starts[group + 1]]
        curvature = working.penalty_curvature[group]
        for row in range(len(units)):
            target = preconditioner.factor[(corner + row) * size + corner :]
            target[row] += working.ridge[group] + working.inverse_sigma[group] + curvature
            for other in range(row + 1):
                target[other] -= curvature * units[row] * units[other]
        corner += len(units)
    return size


@kernel
def precondition(groups: Groups, working: WorkingSet, preconditioner: Preconditioner, out: Floats) -> None:
    """Set ``out`` to about the inverse of Newton's matrix times ``residual``.

    The factor serves the columns that it covers. Any other group has a diagonal matrix less
    ``penalty_curvature uuᵀ``, which Sherman and Morrison's formula inverts.
    """
    residual, units, inverse = working.residual, working.unit_vectors, working.inverse_diagonal
    for group in range(len(working.groups)):
        first = working.starts[group]
        end = working.starts[group + 1]
        curvature = working.penalty_curvature[group]
        denominator = along = 0.0
        for entry in range(first, end):
            out[entry] = inverse[entry] * residual[entry]
            denominator += units[entry] * units[entry] * (1 - curvature * inverse[entry])
            along += units[entry] * out[entry]
        along *= curvature / max(denominator, 1e-12)
        for entry in range(first, end):
            out[entry] += along * inverse[entry] * units[entry]
    count, width, values = preconditioner.n_in_factor, working.n_outputs, preconditioner.values
    for position in range(count):
        entry = _active_entry(groups, working, preconditioner.factor_columns[position])
        for k in range(width):
            values[position * width + k] = residual[entry + k] if entry >= 0 else 0.0
    substitute(preconditioner.factor, values[: count * width])
    for position in range(count):
        entry = _active_entry(groups, working, preconditioner.factor_columns[position])
        if entry >= 0:
            assign(out[entry : entry + width], values[position * width :])

"""The semismooth Newton direction: solve ``(I + X σQ Xᵀ H) Δθ = -∇ψ`` on the active groups."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.solver import kernels
from pyfsfc.solver.design import Subset
from pyfsfc.solver.kernels import Reals
from pyfsfc.solver.losses import Expansion
from pyfsfc.solver.penalty import jacobian
from pyfsfc.solver.subproblem import Point, Subproblem

_FORCING = 0.03  # the share of the residual that a direction may leave
_MAX_FACTORED = 3000  # unknowns in a Woodbury system
_STALE_PRODUCTS = 4  # a Gram matrix that needs more is computed afresh


class System(NamedTuple):
    """``σQ`` scales each active group by ``along`` in the direction ``units``, and else by ``across``."""

    active: Subset
    units: Floats
    across: Floats
    along: Floats
    hessian: Reals

    def scaled(self, values: Floats, power: int = 1) -> Floats:
        """Give ``(σQ)^power values``."""
        out = values.copy()
        kernels.scale_groups(out, self.active.offsets, self.units, self.across**power, self.along**power)
        return out

    def weighted(self, vectors: Reals) -> Reals:
        """Give ``H vectors``."""
        out = np.empty_like(vectors)
        kernels.weigh(self.hessian, vectors, out)
        return out

    def inverse_blocks(self) -> Floats:
        """Give ``(σQ)⁻¹`` as a matrix."""
        owner = np.repeat(np.arange(len(self.across)), self.active.sizes * self.units.shape[1])
        units = self.units.ravel()
        matrix = np.outer(units * (1 / self.along - 1 / self.across)[owner], units)
        matrix *= owner[:, None] == owner
        matrix.flat[:: len(units) + 1] += 1 / self.across[owner]
        return matrix


def is_tall(n_unknowns: int, n_equations: int) -> bool:
    """Say whether Woodbury and the linearised warm start pay. With few subjects, products cost too little."""
    return n_equations >= max(10 * n_unknowns, 1500)


def gram_matrix(columns: Floats, hessian: Reals) -> Floats:
    """Give ``Xᵀ H X``, with the unknowns in the order of a flattened (columns, outputs) array."""
    size, n_outputs = len(columns), len(hessian)
    if n_outputs == 1:
        scaled = columns * np.sqrt(hessian[0])
        return scaled @ scaled.T
    gram = np.empty((size, n_outputs, size, n_outputs))
    for a, b in zip(*np.triu_indices(n_outputs), strict=True):
        gram[:, a, :, b] = gram[:, b, :, a] = (columns * hessian[a, b]) @ columns.T
    return gram.reshape(size * n_outputs, size * n_outputs)


class NewtonSolver:
    """Finds directions along one path, and keeps a Gram matrix for as long as it stays useful."""

    def __init__(self) -> None:
        self._gram = np.empty((0, 0))
        self._gram_columns: Integers = np.empty(0, dtype=np.int64)

    def direction(
        self, problem: Subproblem, point: Point, enough: float, careful: bool
    ) -> tuple[Floats, float]:
        """Give Δθ and the slope of ψ along it. A mismatch below ``enough`` is not worth seeking.

        A careful direction uses double precision and nothing stale.
        """
        system = _linearise(problem, point.expansion, point.coef, point.norms, careful)
        return self._solve(system, problem.working, point.predictor - point.expansion.theta, enough, careful)

    def warm_start(self, problem: Subproblem, expansion: Expansion, enough: float) -> Floats:
        """Improve θ by a step for which prox is linearised where it returns the anchor.

        With many subjects for each unknown, prox magnifies a small error in θ into a wrong active set,
        while an extrapolated anchor has the right one. So has a solution that is being refined.
        """
        system = _linearise(problem, expansion, problem.anchor, problem.working.norms(problem.anchor), False)
        active, theta = system.active, expansion.theta
        places = np.searchsorted(problem.working.groups, active.groups)
        lasso, ridge = (np.repeat(part[places], active.sizes)[:, None] for part in problem.penalty)
        coef = problem.anchor[np.searchsorted(problem.working.columns, active.columns)]
        gradient = active.correlate(expansion.gradient) + lasso * system.units + ridge * coef
        descent = active.combine(coef - system.scaled(gradient)) - theta
        return theta + self._solve(system, problem.working, descent, enough, False)[0]

    def _solve(
        self, system: System, working: Subset, descent: Floats, enough: float, careful: bool
    ) -> tuple[Floats, float]:
        # Solving for a unit right-hand side keeps single precision within its range.
        scale = max(float(np.abs(descent).max()), 1e-100)
        right = (descent / scale).astype(system.hessian.dtype)
        weighted = np.empty_like(right)
        size = scale**2 * kernels.weigh(system.hessian, right, weighted)
        if not system.units.size or not size > 0:
            return descent, -size
        target = min(max((_FORCING / 10 if careful else _FORCING) ** 2 * size, enough), size / 4) / scale**2
        unknowns, step = system.units.size, None
        if unknowns <= _MAX_FACTORED and (careful or is_tall(unknowns, descent.size)):
            step = self._woodbury(system, working, right, target, fresh=careful)
        if step is None:
            step = _conjugate_gradients(system, right, target)
        return scale * step.astype(np.float64), -(scale**2) * float(np.vdot(weighted, step))

    def _woodbury(
        self, system: System, working: Subset, right: Reals, target: float, fresh: bool
    ) -> Reals | None:
        """Give ``Δθ = right - X c``, where ``((σQ)⁻¹ + Xᵀ H X) c = Xᵀ H right``.

        ``H`` changes slowly along a path, so an earlier Gram matrix still gives a factor with which
        conjugate gradients need only two or three products.
        """
        gram = self._active_gram(system, system.active if fresh else working, fresh)
        factor, failed = dpotrf((gram + system.inverse_blocks()).T, overwrite_a=True, clean=False)
        if failed:
            return None
        active, step = system.active, right.astype(np.float64)
        residual = active.correlate(system.weighted(right)).astype(np.float64)
        direction, previous = np.zeros_like(residual), np.inf
        for products in range(1, 4 * _STALE_PRODUCTS):
            improved = dpotrs(factor, residual.ravel())[0].reshape(residual.shape)
            current = np.vdot(residual, improved)
            if not current > 0:
                break
            direction, previous = improved + current / previous * direction, current
            change = active.combine(direction.astype(right.dtype))
            product = active.correlate(system.weighted(change)) + system.scaled(direction, -1)
            length = current / np.vdot(direction, product)
            step -= length * change
            residual -= length * product
            error = system.scaled(residual).ravel()
            if products > _STALE_PRODUCTS:
                self._gram_columns = self._gram_columns[:0]
            if error @ gram @ error <= target:
                break
        return step

    def _active_gram(self, system: System, cover: Subset, fresh: bool) -> Floats:
        wanted, n_outputs = system.active.columns, len(system.hessian)
        places = np.searchsorted(self._gram_columns, wanted)
        if fresh or places[-1] == len(self._gram_columns) or (self._gram_columns[places] != wanted).any():
            cover = cover if len(cover.columns) <= 2 * len(wanted) + 20 else system.active
            columns = cover.design.matrix(system.hessian.dtype)[cover.columns]
            self._gram = gram_matrix(columns, system.hessian).astype(np.float64)
            self._gram_columns = cover.columns
            places = np.searchsorted(cover.columns, wanted)
        if len(wanted) == len(self._gram_columns):
            return self._gram
        unknowns = (places[:, None] * n_outputs + np.arange(n_outputs)).ravel()
        return self._gram.take(unknowns, axis=0).take(unknowns, axis=1)


def _linearise(
    problem: Subproblem, expansion: Expansion, coef: Floats, norms: Floats, careful: bool
) -> System:
    working = problem.working
    places, units, across, along = jacobian(coef, norms, working.offsets, problem.sigma, *problem.penalty)
    hessian = expansion.hessian if careful else expansion.hessian.astype(np.float32)
    return System(working.design.subset(working.groups[places]), units, across, along, hessian)


def _conjugate_gradients(system: System, right: Reals, target: float) -> Reals:
    active, design = system.active, system.active.design
    reach = float(np.vdot(system.along, design.group_squares[active.groups]))
    return kernels.conjugate_gradients(
        design.matrix(right.dtype), active.columns, active.offsets, *system[1:], right, target, reach
    )

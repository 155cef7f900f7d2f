"""A penalised regression: the design, the loss and the penalty, without a λ."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.solver.dal import PathSolver, Solution, SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Loss

# On smaller designs, threads spend more time waiting for the interpreter than they save.
_THREADED_SIZE = 5e4
_LOSS_COLUMNS = 10  # The loss takes about as long as this many columns.


@dataclass(frozen=True)
class Problem:
    """``penalty_weights`` holds each group's ω, the intercept's first."""

    design: Design
    loss: Loss
    penalty_weights: Floats
    settings: SolverSettings
    # The loss is a sum, so a fit to some of the subjects scales λ by their share of the weight.
    share: float = 1.0

    def among(self, subjects: Flags) -> Self:
        """Give the problem for these subjects alone. The others get no weight, and the design is shared."""
        weights = self.loss.weights * subjects
        return replace(
            self, loss=self.loss.reweighted(weights), share=float(weights.sum() / self.loss.weights.sum())
        )

    def with_ridge(self, ridge_ratio: float) -> Self:
        return replace(self, settings=replace(self.settings, ridge_ratio=ridge_ratio))

    def solver(self, adaptive_weights: Floats | float = 1.0) -> PathSolver:
        """Give a solver whose ω are these factors times the problem's own."""
        # An infinite factor leaves out an unpenalised group too.
        weights = np.where(np.isinf(adaptive_weights), 1, self.penalty_weights) * adaptive_weights
        return PathSolver(self.design, self.loss, weights, self.settings)

    def solved_from(self, start: Solution, adaptive_weights: Floats, tol: float | None = None) -> Solution:
        """Solve at the λ of a solution, starting from it, with some groups newly left out."""
        solver = self.solver(adaptive_weights)
        solver.resume(start.among(np.isfinite(adaptive_weights), self.design.sizes))
        return solver.solve(start.lambda_, tol)

    def coefficients(self, solution: Solution) -> Floats:
        """Give a dense (columns, reported outputs) array, such as a logit's coefficient for each class."""
        coef = np.zeros((self.design.n_columns, len(self.loss.contrasts)))
        coef[solution.columns] = solution.coef @ self.loss.contrasts.T
        return coef

    def suits_threads(self, adaptive_weights: Floats | float = 1.0) -> bool:
        """Say whether the compiled work at each λ takes longer than the Python around it."""
        columns = self.design.sizes[np.isfinite(self.penalty_weights * adaptive_weights)].sum()
        return bool(
            (columns + _LOSS_COLUMNS) * self.design.n_subjects * self.loss.n_outputs >= _THREADED_SIZE
        )

    def is_penalised(self, groups: Integers) -> Flags:
        return self.penalty_weights[groups] > 0

    def excluding_weights(self) -> Floats:
        """Give the factors that leave out every penalised group."""
        return np.where(self.penalty_weights > 0, np.inf, 1)

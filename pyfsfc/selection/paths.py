"""Regularisation paths of several folds, followed in step, with their held-out costs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.selection.adaptive import reweighting_weights
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import PathSolver, Solution

FINAL_TOL = 1e-12  # The model that users see is solved to nearly the last digit.

Mapper = Callable[..., Iterator[Any]]  # `map`, or that of a pool of threads


class TuningFold(NamedTuple):
    """``cost`` takes the predictor of all subjects, and is lower where the held-out ones fit better."""

    train: Flags
    cost: Callable[[Floats], float]
    weight: float  # of the held-out subjects


class FoldPath:
    """The path of the fit to a fold's training subjects, or without a fold, to all subjects.

    A solution's predictor is dropped once its cost is known, to save memory.
    Only the refined solutions of all subjects keep theirs.
    """

    def __init__(self, problem: Problem, fold: TuningFold | None, adaptive_weights: Floats) -> None:
        self.problem, self.fold, self.adaptive_weights = problem, fold, adaptive_weights
        self.solutions: list[Solution] = []
        self.costs: list[float] = []
        self._solver: PathSolver | None = None

    @classmethod
    def of_folds(cls, problem: Problem, folds: Sequence[TuningFold]) -> list["FoldPath"]:
        return [cls(problem.among(fold.train), fold, np.ones(len(problem.penalty_weights))) for fold in folds]

    @classmethod
    def with_whole(cls, problem: Problem, folds: Sequence[TuningFold]) -> list["FoldPath"]:
        """Give the path of all subjects, and then those of the folds."""
        return [cls(problem, None, np.ones(len(problem.penalty_weights))), *cls.of_folds(problem, folds)]

    @property
    def solver(self) -> PathSolver:
        if self._solver is None:
            self._solver = self.problem.solver(self.adaptive_weights)
            if self.solutions:
                self._solver.resume(self.solutions[-1])
        return self._solver

    def release(self) -> None:
        """Free the solver's memory. The path can still be continued."""
        self._solver = None

    def advance(self, lambdas: Iterable[float], tol: float | None = None) -> None:
        """Solve at each further λ, which is on the scale of the fit to all subjects."""
        for lambda_ in lambdas:
            solution = self.solver.solve(lambda_ * self.problem.share, tol)
            if self.fold is not None:
                self.costs.append(self.fold.cost(solution.predictor))
            self.solutions.append(solution.without_predictor())

    def refine(self, steps: Iterable[int]) -> None:
        """Solve these steps of the path again, to the final tolerance."""
        for step in steps:
            if self.fold is None:
                self.solutions[step] = self.solver.refine(self.solutions[step], FINAL_TOL)
            elif self.solutions[step].gap > FINAL_TOL:
                solution = self.solver.refine(self.solutions[step], FINAL_TOL)
                self.costs[step], self.solutions[step] = (
                    self.fold.cost(solution.predictor),
                    solution.without_predictor(),
                )

    def reweighted(self, solution: Solution) -> "FoldPath":
        """Start a path with adaptive weights from this fold's own solution, so that its cost stays honest."""
        return FoldPath(self.problem, self.fold, reweighting_weights(self.problem, solution))


def mapper_for(path: FoldPath, pool: Executor, n_threads: int) -> Mapper:
    """Give the pool's ``map`` if threads repay their cost on paths like this one, or else the plain one."""
    return pool.map if n_threads > 1 and path.problem.suits_threads(path.adaptive_weights) else map


def mean_and_se(costs: Floats, weights: Floats) -> tuple[Any, Any]:
    """Give the weighted mean over the folds, which are the first axis, and its standard error (0 for one)."""
    mean = np.average(costs, axis=0, weights=weights)
    return mean, np.sqrt(np.average((costs - mean) ** 2, axis=0, weights=weights) / max(len(costs) - 1, 1))

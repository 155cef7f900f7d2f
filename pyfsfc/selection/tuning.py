"""Choosing λ by cross-validation, over one or several rounds of adaptive weights."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.workers import progress_bar
from pyfsfc.selection.adaptive import refit_factors, reweighting_factors
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import PathSolver, Solution

_STRIDE = 10  # values of λ between looks at the held-out deviance
_TIE = 1e-9
_CLOSE = 1e-3  # more than the usual tolerance leaves in a held-out deviance
_MOST_RIVALS = 3
_FINAL_TOL = 1e-12  # The model that users see is solved to nearly the last digit.
_FURTHEST = 0.01  # A path is extended to at most this share of its last λ,
_SPENT = 1e-3  # and no further once halving λ gains less than this share of all that the path has gained.
_DROPPED = np.empty(0)

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class HeldOut(NamedTuple):
    """A fold. ``cost`` takes the predictor of all subjects, and is lower for a better fit."""

    train: Flags
    cost: Callable[[Floats], float]
    weight: float  # of the held-out subjects


@dataclass(frozen=True)
class Recipe:
    n_lambdas: int
    lambda_min_ratio: float
    scoring: str
    rule: str
    adaptive: str | None
    max_reweightings: int
    early_stopping: bool

    def ratios(self, number: int) -> Floats:
        """Give a round's λ as shares of its λ_max. Adaptive weights spread the features out further."""
        if number == 0:
            return np.geomspace(1, self.lambda_min_ratio, self.n_lambdas)
        return np.geomspace(1, self.lambda_min_ratio / 10, max(2, self.n_lambdas // 2))


class Round(NamedTuple):
    """One path on all subjects, with its mean held-out cost and that mean's standard error."""

    solutions: list[Solution]
    costs: Floats
    errors: Floats
    chosen: int
    factors: Floats
    converged: bool  # in every fold too

    @property
    def lambdas(self) -> Floats:
        return np.array([solution.lambda_ for solution in self.solutions])


class Tuned(NamedTuple):
    """``solution`` is the final model, and ``factors`` are the adaptive weights behind it.

    ``at_bound`` says that its λ is the last of a path that was extended to its bound, and still gaining.
    """

    rounds: list[Round]
    kept: int
    solution: Solution
    factors: Floats
    at_bound: bool = False

    @property
    def converged(self) -> bool:
        return self.solution.converged and all(one.converged for one in self.rounds)


class _Walk:
    """One fit's way down a path: a fold's, or without one that of all subjects.

    Predictors would add up, so only the polished solutions of all subjects keep theirs.
    """

    def __init__(self, problem: Problem, fold: HeldOut | None, factors: Floats) -> None:
        self.problem, self.fold, self.factors = problem, fold, factors
        self.solutions: list[Solution] = []
        self.costs: list[float] = []
        self._solver: PathSolver | None = None

    @property
    def solver(self) -> PathSolver:
        if self._solver is None:
            self._solver = self.problem.solver(self.factors)
            if self.solutions:
                self._solver.resume(self.solutions[-1])
        return self._solver

    def rest(self) -> None:
        """Free the solver's memory. The walk can still go on."""
        self._solver = None

    def advance(self, lambdas: Floats) -> None:
        for lambda_ in lambdas.tolist():
            solution = self.solver.solve(lambda_ * self.problem.share)
            if self.fold is not None:
                self.costs.append(self.fold.cost(solution.predictor))
            self.solutions.append(solution._replace(predictor=_DROPPED))

    def polish(self, steps: Iterable[int]) -> None:
        for step in steps:
            if self.fold is None:
                self.solutions[step] = self.solver.refine(self.solutions[step], _FINAL_TOL)
            elif self.solutions[step].gap > _FINAL_TOL:
                solution = self.solver.refine(self.solutions[step], _FINAL_TOL)
                self.costs[step] = self.fold.cost(solution.predictor)
                self.solutions[step] = solution._replace(predictor=_DROPPED)

    def reweighted(self, step: int) -> "_Walk":
        """Each fold's weights come from its own fit, so its held-out cost stays honest."""
        return _Walk(self.problem, self.fold, reweighting_factors(self.problem, self.solutions[step]))


def tune(problem: Problem, folds: list[HeldOut], recipe: Recipe, n_threads: int, verbose: bool) -> Tuned:
    """The folds and the fit to all subjects go down each path together, so that all can stop early."""
    ones = np.ones(len(problem.penalty_weights))
    walks = [[_Walk(problem, None, ones), *(_Walk(problem.among(fold.train), fold, ones) for fold in folds)]]
    rounds: list[Round] = []
    with ThreadPoolExecutor(n_threads) as pool:

        def mapper(number: int) -> Mapper:
            return pool.map if n_threads > 1 and problem.suits_threads(walks[number][0].factors) else map

        for number in range(1 + recipe.max_reweightings if recipe.adaptive == "reweight" else 1):
            if number:
                walks.append([walk.reweighted(rounds[-1].chosen) for walk in walks[-1]])
            title = f"Reweighting {number}" if number else "Tuning"
            rounds.append(_run_round(walks[-1], recipe, number, mapper(number), title if verbose else None))
            if not problem.is_penalised(rounds[-1].solutions[rounds[-1].chosen].groups).any():
                break
        kept, at_bound = _kept_round(rounds), False
        if _best_is_last(rounds[kept].costs):
            at_bound = _extend(walks[kept], mapper(kept))
            rounds[kept] = _conclude(walks[kept], recipe, mapper(kept))
            at_bound = at_bound and rounds[kept].chosen == len(rounds[kept].costs) - 1
    solution, factors = rounds[kept].solutions[rounds[kept].chosen], rounds[kept].factors
    if recipe.adaptive == "refit" and (refit := refit_factors(problem, solution)) is not None:
        solver, factors = problem.solver(refit), refit
        solution = solver.refine(solver.solve(solution.lambda_), _FINAL_TOL)
    return Tuned(rounds, kept, solution, factors, at_bound)


def _run_round(walks: list[_Walk], recipe: Recipe, number: int, mapper: Mapper, title: str | None) -> Round:
    lambda_max = walks[0].solver.lambda_max
    # With no feature left to enter, the path is its first point.
    lambdas = lambda_max * recipe.ratios(number) if lambda_max > 0 else np.zeros(1)
    may_stop = recipe.early_stopping and recipe.scoring == "deviance"
    stride = _STRIDE if may_stop or title else len(lambdas)
    with progress_bar(title, len(lambdas)) as bar:
        for stretch in np.split(lambdas, range(stride, len(lambdas), stride)):
            list(mapper(methodcaller("advance", stretch), walks))
            bar.update(len(stretch))
            if may_stop and _has_turned(*_summarise(walks)):
                break
    return _conclude(walks, recipe, mapper)


def _best_is_last(costs: Floats) -> bool:
    return len(costs) > 1 and costs[-1] < costs[:-1].min() - _TIE


def _extend(walks: list[_Walk], mapper: Mapper) -> bool:
    """Go on by the same steps, halving λ at a time, while that still pays. Say whether the bound ended it."""
    before, last = (solution.lambda_ for solution in walks[0].solutions[-2:])
    stride, count = (
        math.ceil(math.log(share) / math.log(last / before) - 1e-9) for share in (0.5, _FURTHEST)
    )
    lambdas = last * (last / before) ** np.arange(1, count + 1)
    for stretch in np.split(lambdas, range(stride, count, stride)):
        list(mapper(methodcaller("advance", stretch), walks))
        costs = _summarise(walks)[0]
        if not _best_is_last(costs) or costs[-1 - len(stretch)] - costs[-1] < _SPENT * (costs[0] - costs[-1]):
            return False
    return True


def _conclude(walks: list[_Walk], recipe: Recipe, mapper: Mapper) -> Round:
    whole, *parts = walks
    costs, errors = _summarise(walks)
    # The solver's tolerance must not decide a close call, nor reach the next round's weights: a mere change
    # of units could then change the model.
    rivals = [step for step in np.argsort(costs)[:_MOST_RIVALS] if costs[step] < costs.min() + _CLOSE]
    if recipe.scoring == "deviance" and len(rivals) > 1:
        list(mapper(methodcaller("polish", rivals), parts))
        costs, errors = _summarise(walks)
    chosen = _choose(costs, errors, recipe.rule)
    list(mapper(methodcaller("polish", [chosen]), walks if recipe.adaptive == "reweight" else [whole]))
    converged = all(solution.converged for walk in walks for solution in walk.solutions)
    for walk in walks:
        walk.rest()
    return Round(whole.solutions, costs, errors, chosen, whole.factors, converged)


def _summarise(walks: list[_Walk]) -> tuple[Floats, Floats]:
    """Give the weighted mean over the folds, and its standard error."""
    costs = np.array([walk.costs for walk in walks[1:]])
    weights = np.array([walk.fold.weight for walk in walks if walk.fold])
    mean = np.average(costs, axis=0, weights=weights)
    return mean, np.sqrt(np.average((costs - mean) ** 2, axis=0, weights=weights) / max(len(costs) - 1, 1))


def _has_turned(costs: Floats, errors: Floats) -> bool:
    best = int(costs.argmin())
    return len(costs) - best > _STRIDE and costs[-1] > costs[best] + errors[best]


def _choose(costs: Floats, errors: Floats, rule: str) -> int:
    """Ties go to the larger λ."""
    best = int(np.argmax(costs <= costs.min() + _TIE))
    return best if rule == "min" else int(np.argmax(costs <= costs[best] + errors[best] + _TIE))


def _kept_round(rounds: list[Round]) -> int:
    """Give the last round, and so the sparsest, whose cost is within one standard error of the best."""
    costs = np.array([one.costs[one.chosen] for one in rounds])
    best = rounds[int(costs.argmin())]
    return int(np.flatnonzero(costs <= costs.min() + best.errors[best.chosen] + _TIE)[-1])


def path_norms(one: Round) -> tuple[Integers, Integers, Floats]:
    """Give the step, the group and the norm of everything on a path that is not zero."""
    steps = np.repeat(np.arange(len(one.solutions)), [len(solution.groups) for solution in one.solutions])
    groups = np.concatenate([solution.groups for solution in one.solutions])
    return steps, groups, np.concatenate([solution.norms for solution in one.solutions])


def entry_ratios(one: Round, wanted: Integers) -> Floats:
    """Give the share of λ_max at which each group entered, following its norm back to zero between two λ."""
    steps, groups, norms = path_norms(one)
    lambdas, ratios = one.lambdas, np.ones(len(wanted))
    for place, group in enumerate(wanted):
        when, size = steps[groups == group], norms[groups == group]
        if len(when) and when[0] == 0:
            continue
        entry = lambdas[when[0] if len(when) else one.chosen]
        if len(when) > 1 and size[1] > size[0]:
            entry = min(
                entry + size[0] * (entry - lambdas[when[1]]) / (size[1] - size[0]), lambdas[when[0] - 1]
            )
        ratios[place] = entry / lambdas[0]
    return ratios

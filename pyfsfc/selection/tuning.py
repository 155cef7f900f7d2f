"""Choosing λ by cross-validation, over one or several rounds of adaptive weights."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.workers import progress_bar
from pyfsfc.selection.adaptive import refit_weights
from pyfsfc.selection.paths import FINAL_TOL, FoldPath, Mapper, TuningFold, mapper_for, mean_and_se
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import Solution

_STRIDE = 10  # values of λ between two looks at the held-out deviance
_COARSE_STRIDE, _COARSE_STEP = 2, 0.6
_TIE = 1e-9
_CLOSE = 1e-3  # more than the usual tolerance leaves in a held-out deviance
_MOST_REFINED = 3  # values of λ whose costs are that close to the best
_FURTHEST = 0.01  # A path is extended down to this fraction of its last λ,
_LEAST_GAIN = 1e-3  # and only while halving λ gains this share of all that the path has gained.


@dataclass(frozen=True)
class TuningSettings:
    """The estimator's arguments of these names."""

    n_lambdas: int
    lambda_min_ratio: float
    scoring: str
    rule: str
    adaptive: str | None
    max_reweightings: int
    early_stopping: bool
    # Whether it is for a member of an average, which has a coarse path.
    is_member: bool = False

    @property
    def stride(self) -> int:
        return _COARSE_STRIDE if self.is_member else _STRIDE

    def ratios(self, number: int) -> Floats:
        """Give a round's λ as shares of its λ_max. Adaptive weights spread the features out further."""
        if self.is_member:
            last = self.lambda_min_ratio / (10 if number else 1)
            return np.geomspace(1, last, max(2, 1 + round(math.log(last, _COARSE_STEP))))
        if number == 0:
            return np.geomspace(1, self.lambda_min_ratio, self.n_lambdas)
        return np.geomspace(1, self.lambda_min_ratio / 10, max(2, self.n_lambdas // 2))


class Round(NamedTuple):
    """One path on all subjects. Each λ has its mean held-out cost, and that mean's standard error."""

    solutions: list[Solution]
    costs: Floats
    errors: Floats
    chosen: int  # the step of the chosen λ
    adaptive_weights: Floats
    converged: bool  # in every fold too
    fold_solutions: list[Solution]  # at the chosen λ, without their predictors

    @property
    def lambdas(self) -> Floats:
        return np.array([solution.lambda_ for solution in self.solutions])


class Tuned(NamedTuple):
    """``solution`` is the final model, and ``adaptive_weights`` are those behind it.

    ``at_bound`` says that its λ is the last of a path that was extended to its bound, and still gaining.
    """

    rounds: list[Round]
    kept: int  # the round that the model comes from
    solution: Solution
    adaptive_weights: Floats
    at_bound: bool = False

    @property
    def converged(self) -> bool:
        return self.solution.converged and all(one.converged for one in self.rounds)


def tune(
    problem: Problem,
    folds: list[TuningFold],
    recipe: TuningSettings,
    n_threads: int,
    verbose: bool,
    first_paths: list[FoldPath] | None = None,
) -> Tuned:
    """Cross-validate a path, and then one for each round of adaptive weights. Give the chosen solution.

    Each round has a list of paths, first that of all subjects and then those of the folds. They go down in
    step, so that all can stop early. ``first_paths`` may give those of the first round weights of their own.
    """
    paths, rounds = [first_paths or FoldPath.with_whole(problem, folds)], list[Round]()
    with ThreadPoolExecutor(n_threads) as pool:
        for number in range(1 + recipe.max_reweightings if recipe.adaptive == "reweight" else 1):
            if number:
                paths.append([path.reweighted(path.solutions[rounds[-1].chosen]) for path in paths[-1]])
            title = f"Reweighting {number}" if number else "Tuning"
            mapper = mapper_for(paths[-1][0], pool, n_threads)
            rounds.append(_run_round(paths[-1], recipe, number, mapper, title if verbose else None))
            if not problem.is_penalised(rounds[-1].solutions[rounds[-1].chosen].groups).any():
                break
        kept, at_bound = _kept_round(rounds), False
        if _best_is_last(rounds[kept].costs):
            mapper = mapper_for(paths[kept][0], pool, n_threads)
            at_bound = _extend(paths[kept], mapper)
            rounds[kept] = _choose_lambda(paths[kept], recipe, mapper)
            at_bound = at_bound and rounds[kept].chosen == len(rounds[kept].costs) - 1
    solution, adaptive_weights = rounds[kept].solutions[rounds[kept].chosen], rounds[kept].adaptive_weights
    if recipe.adaptive == "refit" and (refit := refit_weights(problem, solution)) is not None:
        solver, adaptive_weights = problem.solver(refit), refit
        solution = solver.refine(solver.solve(solution.lambda_), FINAL_TOL)
    return Tuned(rounds, kept, solution, adaptive_weights, at_bound)


def _run_round(
    paths: list[FoldPath], recipe: TuningSettings, number: int, mapper: Mapper, title: str | None
) -> Round:
    """Follow the paths down from λ_max, until they end or the held-out deviance has clearly risen again."""
    lambda_max = paths[0].solver.lambda_max
    # With no feature left to enter, the path is its first point.
    lambdas = lambda_max * recipe.ratios(number) if lambda_max > 0 else np.zeros(1)
    may_stop = recipe.early_stopping and recipe.scoring == "deviance"
    stride = recipe.stride if may_stop or title else len(lambdas)
    with progress_bar(title, len(lambdas)) as bar:
        for stretch in np.split(lambdas, range(stride, len(lambdas), stride)):
            list(mapper(methodcaller("advance", stretch.tolist()), paths))
            bar.update(len(stretch))
            if may_stop and _has_risen(*_mean_costs(paths), stride):
                break
    return _choose_lambda(paths, recipe, mapper)


def _best_is_last(costs: Floats) -> bool:
    return len(costs) > 1 and costs[-1] < costs[:-1].min() - _TIE


def _extend(paths: list[FoldPath], mapper: Mapper) -> bool:
    """Continue paths whose last λ was the best, by the same steps, checking the gain each time λ has halved.

    Say whether they were still gaining when they reached the bound.
    """
    before, last = (solution.lambda_ for solution in paths[0].solutions[-2:])
    stride, count = (
        math.ceil(math.log(share) / math.log(last / before) - 1e-9) for share in (0.5, _FURTHEST)
    )
    lambdas = last * (last / before) ** np.arange(1, count + 1)
    for stretch in np.split(lambdas, range(stride, count, stride)):
        list(mapper(methodcaller("advance", stretch.tolist()), paths))
        costs = _mean_costs(paths)[0]
        gain = costs[-1 - len(stretch)] - costs[-1]
        if not _best_is_last(costs) or gain < _LEAST_GAIN * (costs[0] - costs[-1]):
            return False
    return True


def _choose_lambda(paths: list[FoldPath], recipe: TuningSettings, mapper: Mapper) -> Round:
    """Take the λ with the least cost, or by the one-standard-error rule. Ties go to the larger λ."""
    costs, errors = _mean_costs(paths)
    # The solver's tolerance must not decide a close call, nor reach the next round's weights: a mere change
    # of units could then change the model. So those solutions are refined. A coarse path has few such calls.
    close = [step for step in np.argsort(costs)[:_MOST_REFINED] if costs[step] < costs.min() + _CLOSE]
    if recipe.scoring == "deviance" and len(close) > 1 and not recipe.is_member:
        list(mapper(methodcaller("refine", close), paths[1:]))
        costs, errors = _mean_costs(paths)
    chosen = int(np.argmax(costs <= costs.min() + _TIE))
    if recipe.rule == "1se":
        chosen = int(np.argmax(costs <= costs[chosen] + errors[chosen] + _TIE))
    refines_folds = recipe.adaptive == "reweight" and not recipe.is_member
    list(mapper(methodcaller("refine", [chosen]), paths if refines_folds else paths[:1]))
    converged = all(solution.converged for path in paths for solution in path.solutions)
    of_folds = [path.solutions[chosen] for path in paths[1:]]
    for path in paths:
        path.release()
    return Round(paths[0].solutions, costs, errors, chosen, paths[0].adaptive_weights, converged, of_folds)


def _mean_costs(paths: list[FoldPath]) -> tuple[Floats, Floats]:
    """Give the mean held-out cost at each λ, and its standard error."""
    weights = np.array([path.fold.weight for path in paths if path.fold])
    return mean_and_se(np.array([path.costs for path in paths[1:]]), weights)


def _has_risen(costs: Floats, errors: Floats, stride: int) -> bool:
    """Say whether the path is well past its minimum, and more than a standard error above it."""
    best = int(costs.argmin())
    return len(costs) - best > stride and costs[-1] > costs[best] + errors[best]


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
    """Give λ / λ_max at which each of these groups entered the path.

    Its first two nonzero norms are extrapolated back to zero, but not past the λ at which it was still out.
    One that entered only in a later round gets the chosen λ.
    """
    steps, groups, norms = path_norms(one)
    order, lambdas = np.argsort(groups, kind="stable"), one.lambdas
    firsts, ends = (np.searchsorted(groups[order], wanted, side) for side in ("left", "right"))
    # Two spare entries stand for the first and the second appearance of a group that has none.
    steps, norms = np.append(steps[order], [one.chosen] * 2), np.append(norms[order], [0, 0])
    is_on_path, when = ends > firsts, np.where(ends > firsts, steps[firsts], one.chosen)
    growth = np.where(ends > firsts + 1, norms[firsts + 1] - norms[firsts], 0)
    back = norms[firsts] * (lambdas[when] - lambdas[steps[firsts + 1]]) / np.where(growth > 0, growth, np.inf)
    entries = np.where(growth > 0, np.minimum(lambdas[when] + back, lambdas[when - 1]), lambdas[when])
    return np.divide(entries, lambdas[0], out=np.ones(len(wanted)), where=~is_on_path | (when > 0))

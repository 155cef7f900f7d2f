"""Several fits to one design, averaged into one model. The weights come from stacking (Breiman, 1996)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax, stdtrit

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.selection.paths import TuningFold, mean_and_se
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.tuning import Tuned, TuningSettings
from pyfsfc.solver.dal import Solution
from pyfsfc.solver.design import Design

# The strength of the weights' Dirichlet prior, in units of held-out deviance. It pulls them towards equal.
_PRIOR = 12
_LEAST_SHARE = 0.25  # of an equal weight; a member with less is left out
_DIGITS = 2
_CLEAR = 0.975  # the quantile of Student's t beyond which a difference over the folds is clear
_TIE = 1e-4  # The solver's tolerance must decide nothing.


class Member(NamedTuple):
    """One of the fits that are averaged. An ordinary fit has one member."""

    problem: Problem
    tuning: TuningSettings
    weight: float = 1.0


class Average(NamedTuple):
    """The members' weights sum to 1."""

    members: list[Member]
    fits: list[Tuned]

    @property
    def weights(self) -> Floats:
        return np.array([member.weight for member in self.members])

    @property
    def lead(self) -> Tuned:
        """The fit with the most weight, whose path and λ a model shows."""
        return self.fits[int(self.weights.argmax())]

    @property
    def solution(self) -> Solution:
        solutions = [fit.solution for fit in self.fits]
        return averaged(solutions, self.weights, self.members[0].problem.design)

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits)

    @property
    def at_bound(self) -> bool:
        """Whether the heaviest fit's path ended while still gaining. With a strong ridge that is usual."""
        member = self.members[int(self.weights.argmax())]
        return self.lead.at_bound and not (
            member.tuning.is_member and member.problem.settings.ridge_ratio > 1
        )

    def refitted(self, subjects: Flags) -> Solution:
        """Give the fit to some subjects, with each member's adaptive weights and λ."""
        problems = [member.problem.among(subjects) for member in self.members]
        solutions = [
            own.solver(fit.adaptive_weights).solve(fit.solution.lambda_ * own.share).without_predictor()
            for own, fit in zip(problems, self.fits, strict=True)
        ]
        return averaged(solutions, self.weights, problems[0].design)

    def costs(self, folds: Sequence[TuningFold]) -> Floats:
        """Give each fold's held-out cost of the average of that fold's own fits."""
        return _costs(_fold_predictors(self.members[0].problem.design, self.fits), self.weights, folds)

    def null_costs(self, folds: Sequence[TuningFold]) -> Floats:
        """Give the same for a model of what is always kept."""
        nulls = (self.members[0].problem.among(fold.train).solver().solve(np.inf) for fold in folds)
        return np.array([fold.cost(null.predictor) for fold, null in zip(folds, nulls, strict=True)])


def averaged(solutions: Sequence[Solution], weights: Floats, design: Design) -> Solution:
    """Give the weighted mean of the coefficients and of the predictors. The rest is the heaviest member's."""
    if len(solutions) == 1:
        return solutions[0]
    groups = np.unique(np.concatenate([one.groups for one in solutions]))
    columns = design.columns_of(groups)
    coef = np.zeros((len(columns), solutions[0].coef.shape[1]))
    for one, weight in zip(solutions, weights, strict=True):
        coef[columns.searchsorted(one.columns)] += weight * one.coef
    squares = np.bincount(np.arange(len(groups)).repeat(design.sizes[groups]), np.square(coef).sum(axis=1))
    predictor = np.tensordot(weights, [one.predictor for one in solutions], 1)
    lead = solutions[int(weights.argmax())]
    return lead._replace(
        groups=groups, norms=np.sqrt(squares), columns=columns, coef=coef, predictor=predictor
    )


def stacking_weights(
    problem: Problem, fits: Sequence[Tuned], folds: Sequence[TuningFold], n_subjects: float
) -> Floats:
    """Give the weights w that minimise the held-out deviance of the average, less ``_PRIOR × mean(log w)``.

    Few subjects thus give nearly equal weights; ``n_subjects`` is their effective number. The weights are
    rounded, and the least are set to 0. A fit gets all the weight if it clearly beats each of the others, and
    their average does not clearly beat it.
    """
    predictors, sizes = _fold_predictors(problem.design, fits), np.array([fold.weight for fold in folds])
    sizes = (
        sizes * n_subjects / problem.loss.weights.sum() / _dispersion(problem, predictors.mean(axis=1), folds)
    )

    def objective(logits: Floats) -> float:
        return float(sizes @ _costs(predictors, softmax(logits), folds) - _PRIOR * log_softmax(logits).mean())

    found = minimize(objective, np.zeros(len(fits)), method="BFGS", options={"eps": 1e-5, "gtol": 0.02})
    weights = softmax(found.x)
    alone = np.eye(len(fits))
    costs, lead = [_costs(predictors, one, folds) for one in alone], int(weights.argmax())
    stands_out = all(is_clearly_worse(one, costs[lead], folds) for one in costs if one is not costs[lead])
    if stands_out and not is_clearly_worse(costs[lead], _costs(predictors, weights, folds), folds):
        return alone[lead]
    weights[weights < _LEAST_SHARE / len(fits)] = 0
    return np.round(weights / weights.sum(), _DIGITS)


def excess(costs: Floats, others: Floats, folds: Sequence[TuningFold]) -> tuple[float, float]:
    """Give the mean by which the folds' costs exceed others, and its standard error."""
    return mean_and_se(costs - others, np.array([fold.weight for fold in folds]))


def is_clearly_worse(costs: Floats, others: Floats, folds: Sequence[TuningFold]) -> bool:
    mean, error = excess(costs, others, folds)
    return len(folds) > 1 and bool(mean > stdtrit(len(folds) - 1, _CLEAR) * error + _TIE)


def _fold_predictors(design: Design, fits: Sequence[Tuned]) -> Floats:
    """Give (folds, fits, outputs, subjects)."""
    by_fold = zip(*(fit.rounds[fit.kept].fold_solutions for fit in fits), strict=True)
    return np.array([[design.product(one.columns, one.coef) for one in own] for own in by_fold])


def _costs(predictors: Floats, weights: Floats, folds: Sequence[TuningFold]) -> Floats:
    return np.array(
        [fold.cost(np.tensordot(weights, own, 1)) for fold, own in zip(folds, predictors, strict=True)]
    )


def _dispersion(problem: Problem, predictors: Floats, folds: Sequence[TuningFold]) -> float:
    """Give 1 for a likelihood, and for squared errors the variance of the held-out residuals."""
    held_out = predictors[0]
    for fold, own in zip(folds, predictors, strict=True):
        held_out = np.where(fold.train, held_out, own)
    loss = problem.loss
    return max(loss.reweighted(loss.weights / loss.weights.mean()).dispersion(held_out, 0), 1e-12)

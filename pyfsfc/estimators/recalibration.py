"""Recalibration: a model's intercept or baseline hazard, and perhaps its slope, refitted at a new site."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, silenced, warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.cohort import Cohort
from pyfsfc.model.fitted import Model
from pyfsfc.solver.losses import Loss

_FEW = 20  # subjects with the rarer outcome
_STEEPEST = 20


def recalibrated_model(model: Model, cohort: Cohort, with_slope: bool, quiet: frozenset[str]) -> Model:
    """Refit each competing cause too. Those that are rare here keep their slope."""
    _check(model, cohort)
    model.outcome.check_recalibration(cohort)
    main = _recalibrated(model, cohort, with_slope, quiet)
    others = [
        _recalibrated(one, cohort, with_slope and _n_rarer(one, cohort) >= _FEW, quiet)
        for one in model.competing
    ]
    main, *others = (replace(one, recalibrated_to=fingerprint(one, cohort)) for one in (main, *others))
    return replace(main, competing=others)


def fingerprint(model: Model, cohort: Cohort) -> Floats:
    """Give the number of rows, and the mean and spread of their scores. None is any one subject's."""
    with silenced():
        scores = model.scored(cohort.data).scores.sum(axis=1)
    return np.array([len(scores), scores.mean(), scores.std()])


def _recalibrated(model: Model, cohort: Cohort, with_slope: bool, quiet: frozenset[str]) -> Model:
    loss, added = model.outcome.loss(cohort), model.decisions(cohort.data, quiet) - model.intercept
    to_outputs, with_slope = np.linalg.pinv(loss.contrasts), with_slope and bool(np.ptp(added, axis=0).any())
    shift, slope = _fitted(loss, to_outputs @ model.intercept, to_outputs @ added.T, with_slope)
    if not 0 < slope < _STEEPEST:
        how = "the wrong way round" if slope <= 0 else "without error"
        raise InputError(
            f"The model ranks these subjects {how}, so it has no slope to refit. Check how the outcome is "
            f"coded, or leave out {option('slope')}."
        )
    intercept = loss.contrasts @ shift if model.outcome.has_intercept else model.intercept
    what = "intercept" if model.outcome.has_intercept else "baseline hazard"
    scaled = f", and every effect was multiplied by {slope:.3f}" if with_slope else ""
    subjects = counted(len(np.unique(cohort.positions)), "other subject")
    return replace(
        model,
        outcome=model.outcome.completed(cohort, intercept + slope * added),
        intercept=intercept,
        terms=[
            term._replace(coef=slope * term.coef, trend=None if term.trend is None else slope * term.trend)
            for term in model.terms
        ],
        joint_sizes={name: slope * size for name, size in model.joint_sizes.items()},
        recalibrations=[*model.recalibrations, f"Its {what} was then refitted to {subjects}{scaled}."],
    )


def _fitted(loss: Loss, intercept: Floats, added: Floats, with_slope: bool) -> tuple[Floats, float]:
    """Minimise the loss of ``intercept + slope × added``, which is (outputs, subjects)."""
    total = loss.weights.sum()

    def objective(parameters: Floats) -> tuple[float, Floats]:
        value, gradient = loss.value_and_gradient(parameters[1:, None] + parameters[0] * added)
        return value / total, np.append(with_slope * np.vdot(gradient, added), gradient.sum(axis=1)) / total

    found = minimize(objective, np.append(1, intercept), jac=True, method="BFGS", options={"gtol": 1e-9}).x
    return found[1:], float(found[0])


def _n_rarer(model: Model, cohort: Cohort) -> int:
    return int(model.outcome.counts_by_kind(cohort).min())


def _check(model: Model, cohort: Cohort) -> None:
    counts = model.outcome.counts_by_kind(cohort)
    if len(lacking := counts.index[counts == 0]):
        raise InputError(
            f"None of these subjects has the outcome {listing(lacking)}, so its rate here is unknown. Give "
            "more subjects, or check how the outcome is coded."
        )
    if counts.min() < _FEW:
        warn(
            f"The new calibration rests on {counted(counts.min(), 'subject')} with the outcome "
            f"{counts.idxmin()!r}, and may be worse than the old. Give more subjects."
        )

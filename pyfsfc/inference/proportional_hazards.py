"""The score test of proportional hazards of Grambsch and Therneau (1994), for each feature's contribution."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import silenced
from pyfsfc.data.cohort import Cohort
from pyfsfc.inference.units import Units
from pyfsfc.model.fitted import Model
from pyfsfc.outcomes.survival import Survival
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import Cox

COLUMNS = {"feature": str, "chisq": float, "p": float, "p_adjusted": float, "trend": str}
_LAMBDA, _RIDGE = 1e-6, 1e-3  # Both are negligible, and keep the refit finite.
_HINTED = 0.05  # No trend is named above this p-value.
_EVENTS_A_FEATURE, _FEWEST_TESTED = 5, 3


def hazard_checks(model: Model, outcome: Survival, cohort: Cohort) -> pd.DataFrame:
    """Refit the features' contributions, and test the product of each with the Kaplan–Meier scale of time.

    With few events, the weakest features are taken together as one term, which is not tested. With groups,
    weights or several landmarks the variance is the sandwich, unless the model's own is larger.
    """
    sample, added = outcome.fitting_data(cohort), _contributions(model, cohort)
    names = [name for name in added if np.ptp(added[name]) > 0]
    names = names[: max(_FEWEST_TESTED, len(np.unique(cohort.positions[sample.event])) // _EVENTS_A_FEATURE)]
    if not names or not sample.event.any():
        return pd.DataFrame(columns=[*COLUMNS]).astype(COLUMNS)
    rest = sum(values for name, values in added.items() if name not in names)
    columns = np.array([*(added[name] for name in names), *([rest] if np.ptp(rest) else [])])
    columns = (columns - columns.mean(axis=1, keepdims=True)) / columns.std(axis=1, keepdims=True)
    elapsed = sample._replace(followup=sample.followup - outcome.risk_sets.starts(cohort.data))
    times = 1 - elapsed.kaplan_meier().just_before(elapsed.followup)
    weights = sample.weights / sample.weights.mean()
    loss = Cox(sample.followup, sample.event, weights, outcome.risk_sets.codes(cohort.data))
    z = _statistics(loss, columns, times - times[sample.event].mean(), Units.of(cohort))[: len(names)]
    p = chdtrc(1, z**2)
    trends = np.where(p > _HINTED, "", np.where(z > 0, "grows", "fades or reverses"))
    return pd.DataFrame(dict(zip(COLUMNS, (names, z**2, p, _holm(p), trends), strict=True))).astype(COLUMNS)


def _contributions(model: Model, cohort: Cohort) -> dict[str, Floats]:
    """Give what each feature adds to the log hazard, the strongest first."""
    with silenced():
        scored = model.scored(cohort.data)
    added = {name: np.zeros(len(cohort)) for name in model.summary()["feature"]}
    for term, scores in zip(model.terms, scored.blocks, strict=True):
        added[term.encoder.entry] += term.added(scores, scored.modifier)[:, 0]
    return added


def _statistics(loss: Cox, columns: Floats, times: Floats, units: Units) -> Floats:
    """Give each column's efficient score for its product with ``times``, over its standard error."""
    design, ones = Design(columns, np.ones(len(columns), np.int64)), np.ones(len(columns))
    problem = Problem(design, loss, ones, SolverSettings(ridge_ratio=_RIDGE / _LAMBDA, tol=1e-12))
    predictor = problem.solver().solve(_LAMBDA).predictor
    (plain, main), (timed, cross), (_, own) = (
        loss.score_parts(columns, predictor, times**k) for k in range(3)
    )
    projection = cross @ np.linalg.pinv(main, hermitian=True)
    residuals, variances = timed - projection @ plain, np.diag(own - projection @ cross)
    if units.groups is not None or np.ptp(loss.weights) > 0:
        variances = np.maximum(variances, np.square(units.sums(residuals)).sum(axis=1))
    return np.where(variances > 1e-12, residuals.sum(axis=1) / np.sqrt(variances.clip(1e-12)), 0)


def _holm(p: Floats) -> Floats:
    order = np.argsort(p)
    return np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)[np.argsort(order)]

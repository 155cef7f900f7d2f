"""External validation: scoring a fitted model, as it is, on a cohort that it has not seen."""

from typing import Any

import numpy as np

from pyfsfc.base.errors import InputError, silenced, warn
from pyfsfc.data.cohort import Cohort
from pyfsfc.estimators.estimator import Estimator, model_of, scored_cohort
from pyfsfc.evaluation.methods import MethodFit
from pyfsfc.evaluation.outer_folds import FoldResult, score_fold
from pyfsfc.evaluation.pooling import Pooled, ValidationDesign, pool
from pyfsfc.model.fitted import Model

_ALIKE = 1e-6


def score_outside(estimator: Estimator, X: Any, y: Any, groups: Any) -> tuple[FoldResult, Pooled]:
    model, cohort = model_of(estimator), scored_cohort(estimator, X, y, groups=groups)
    if is_training_data(model, cohort):
        raise InputError(
            "These are the very subjects that the model was fitted to, so a score on them would flatter it. "
            "Give other subjects, or score its recipe on these by outer folds."
        )
    fitted = MethodFit("fsfc", estimator, None, np.nan, estimator, 0, [])
    result = score_fold(model.outcome, fitted, 1, cohort, cohort)
    for message in result.warnings:
        warn(message)
    design = ValidationDesign("outside", [np.arange(len(cohort))])
    return result, pool(model.outcome, cohort, design, {"fsfc": [result]}, estimator, model.schema)


def is_training_data(model: Model, cohort: Cohort) -> bool:
    """Recognise the training cohort by its component scores, whose means are 0 to many digits.

    A standardised or balanced variable can have that by design, so the variances must match too.
    """
    with silenced():
        blocks = model.scored(cohort.data).blocks
    matches = [
        np.all(np.abs(scores.mean(axis=0)) <= _ALIKE * scores.std(axis=0))
        and np.allclose(scores.var(axis=0), term.encoder.components.variances, rtol=0.5)
        for term, scores in zip(model.terms, blocks, strict=True)
    ]
    curves = [
        match for match, term in zip(matches, model.terms, strict=True) if term.encoder.view.axis.is_line
    ]
    return any(curves) or (bool(matches) and all(matches))

"""A fitted estimator's table of effects with intervals."""

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.errors import InputError, silenced, warn
from pyfsfc.base.wording import option
from pyfsfc.data.cohort import Cohort
from pyfsfc.estimators.estimator import Estimator, model_of
from pyfsfc.estimators.feature_limit import kept_terms
from pyfsfc.inference.effects import effect_table
from pyfsfc.report.time_phrases import TimePhrases

# What tests and refits may fail with, though the fit itself has not
FAILURES = (InputError, MemoryError, np.linalg.LinAlgError)
NO_GROUPS = (
    f"The model was fitted with groups, and without them q-values and intervals would be too bold. Give "
    f"{option('groups')} again."
)


def effects_of(estimator: Estimator, cohort: Cohort, level: float = 0.95) -> pd.DataFrame:
    model, level = model_of(estimator), checks.between("level", level, 0, 1)
    if lacks_groups(estimator, cohort):
        raise InputError(NO_GROUPS)
    table = effect_table(model, cohort, kept_terms(estimator), TimePhrases(model.schema), level)
    if estimator.clip and len(table):
        table.attrs["notes"].append(
            f"The effects are those of values clipped at {estimator.clip:g} in each tail."
        )
    has_own_weights = model.weighted and getattr(estimator, "class_weight", None) is None
    if has_own_weights and np.ptp(cohort.weights) == 0:
        table.attrs["notes"].append(note := "The fit had weights, but here each subject counts once.")
        warn(f"{note} Give {option('sample_weight')} again.")
    return table


def lacks_groups(estimator: Estimator, cohort: Cohort) -> bool:
    return model_of(estimator).grouped and cohort.groups is None


def effects_if_possible(estimator: Estimator, cohort: Cohort) -> pd.DataFrame | None:
    """Give the table that a front end adds to a fit or a page, which must stand without it."""
    try:
        with silenced():
            return None if lacks_groups(estimator, cohort) else effects_of(estimator, cohort)
    except FAILURES as error:
        warn(f"The fit stands, but its effects have no intervals. {error}")
        return None

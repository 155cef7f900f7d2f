"""A fitted estimator's table of effects with intervals."""

import pandas as pd

from pyfsfc.base import checks
from pyfsfc.data.cohort import Cohort
from pyfsfc.estimators.estimator import Estimator, kept_terms, model_of
from pyfsfc.inference.effects import effect_table
from pyfsfc.report.time_phrases import TimePhrases


def effects_of(estimator: Estimator, cohort: Cohort, level: float = 0.95) -> pd.DataFrame:
    model, level = model_of(estimator), checks.between("level", level, 0, 1)
    return effect_table(model, cohort, kept_terms(estimator), TimePhrases(model.schema), level)

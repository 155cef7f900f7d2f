"""A fitted estimator's table of effects with intervals."""

from typing import cast

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.errors import InputError, silenced, warn
from pyfsfc.base.wording import option
from pyfsfc.data.cohort import Cohort
from pyfsfc.estimators.estimator import Estimator, model_of
from pyfsfc.estimators.feature_limit import kept_terms
from pyfsfc.inference.effects import effect_table
from pyfsfc.inference.proportional_hazards import hazard_checks
from pyfsfc.outcomes.survival import Survival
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
    tables = {
        one.outcome.cause: effect_table(
            one, cohort, kept_terms(estimator, one), TimePhrases(one.schema), level
        )
        for one in (model, *model.competing)
    }
    table = _by_cause(tables) if model.competing else tables[model.outcome.cause]
    if estimator.clip and len(table):
        table.attrs["notes"].append(
            f"The effects are those of values clipped at {estimator.clip:g} in each tail."
        )
    has_own_weights = model.weighted and getattr(estimator, "class_weight", None) is None
    if has_own_weights and np.ptp(cohort.weights) == 0:
        table.attrs["notes"].append(note := "The fit had weights, but here each subject counts once.")
        warn(f"{note} Give {option('sample_weight')} again.")
    return table


def _by_cause(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat([one.assign(cause=cause) for cause, one in tables.items()], ignore_index=True)
    table.insert(3, "cause", table.pop("cause"))
    each = {cause: one.attrs["notes"] for cause, one in tables.items() if one.attrs["notes"]}
    common = [note for note in next(iter(each.values()), []) if all(note in own for own in each.values())]
    apart = {cause: " ".join(note for note in own if note not in common) for cause, own in each.items()}
    notes = [*common, *(f"For {cause!r}: {text}" for cause, text in apart.items() if text)]
    table.attrs = next(iter(tables.values())).attrs | {"notes": notes}
    return table


def hazard_checks_of(estimator: Estimator, cohort: Cohort) -> pd.DataFrame:
    if lacks_groups(estimator, cohort):
        raise InputError(NO_GROUPS)
    return hazard_checks(model := model_of(estimator), cast(Survival, model.outcome), cohort)


def hazard_checks_if_any(estimator: Estimator, cohort: Cohort) -> pd.DataFrame | None:
    """Give the table for a front end or a page, if the outcome has hazards and a feature was selected."""
    if not len(model_of(estimator).outcome.landmarks) or lacks_groups(estimator, cohort):
        return None
    return table if len(table := hazard_checks_of(estimator, cohort)) else None


def lacks_groups(estimator: Estimator, cohort: Cohort) -> bool:
    return model_of(estimator).grouped and not cohort.group_names


def effects_if_possible(estimator: Estimator, cohort: Cohort) -> pd.DataFrame | None:
    """Give the table that a front end adds to a fit or a page, which must stand without it."""
    try:
        with silenced():
            return None if lacks_groups(estimator, cohort) else effects_of(estimator, cohort)
    except FAILURES as error:
        warn(f"The fit stands, but its effects have no intervals. {error}")
        return None

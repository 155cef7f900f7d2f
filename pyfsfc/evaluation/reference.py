"""The reference that a model's added value is measured against: a known score, or named variables."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from pyfsfc.base.errors import InputError, silenced, warn
from pyfsfc.base.wording import counted, listing, option, suggestion
from pyfsfc.data.access import Lookup
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.stored import irregular
from pyfsfc.enrolment.study import Study, by_row
from pyfsfc.estimators.estimator import Estimator, for_scoring, study_of
from pyfsfc.evaluation.methods import baseline_for

REFERENCE = "reference"
_SCORE = "the known score"


class ReferenceModel(NamedTuple):
    """A regression on the reference alone. Its ``study`` has the rows of the model's own, in that order."""

    estimator: Estimator
    study: Study
    name: str
    has_value: np.ndarray  # for each row

    @classmethod
    def of(cls, given: Any, estimator: Estimator, source: Data, subjects: Cohort) -> Self:
        """``subjects`` were gathered from ``source``, and are not yet stacked."""
        data, names = subjects.data, _named_features(given, subjects.data)
        kept = [name for name in [getattr(estimator, "strata", None)] if name]
        narrow = _only(data, [*dict.fromkeys([*names, *map(Lookup(data).own_name, kept)])])
        if not names:
            narrow = replace(
                narrow, variables=narrow.variables.assign(**{_SCORE: _score(given, source, subjects)})
            )
        model = for_scoring(baseline_for(estimator), rescale=estimator.rescale if names else None)
        model.set_params(penalty_weights=None if names else {_SCORE: 0}, cv=5, random_state=0)
        with silenced():
            study = study_of(model, narrow, subjects.y, subjects.groups)
        rows = study.cohort.data
        has_value = np.ones(len(rows), dtype=bool) if names else rows.static(_SCORE).notna().to_numpy()
        if not has_value.all():
            n_lacking = len(np.unique(study.cohort.positions[~has_value]))
            warn(
                f"The known score is missing for {counted(n_lacking, 'subject')}. The added value leaves "
                "them out, and the decision curve leaves the score out. Its rows in the table of folds give "
                "them its mean, which handicaps it. To compare those, give only the subjects who have it."
            )
        own_name = getattr(given, "name", None)
        return cls(
            model, study, listing(names, 10) if names else repr(own_name) if own_name else _SCORE, has_value
        )


def _named_features(given: Any, data: Data) -> list[str]:
    listed = [given] if isinstance(given, str) else given
    if not isinstance(listed, list | tuple) or not all(isinstance(one, str) for one in listed):
        return []
    names = [Lookup(data).own_name(name) for name in listed]
    if not names:
        raise InputError(f"{option('reference')} is empty. Name some variables, or give a score.")
    for name in set(names).difference(data.features):
        raise InputError(
            f"There is no variable {name!r} for the reference. {suggestion(name, data.features)}"
        )
    return names


def _score(given: Any, source: Data, subjects: Cohort) -> np.ndarray:
    values = by_row("reference", given, source, subjects)
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if (is_bad := values.notna().to_numpy() & ~np.isfinite(numbers)).any():
        raise InputError(
            f"A known score must hold numbers, not {listing(values[is_bad].unique(), 3)}. Correct it."
        )
    known = numbers[~np.isnan(numbers)]
    if len(np.unique(known)) < 2:
        raise InputError(f"The known score does not vary among these subjects. Check {option('reference')}.")
    # A regression on the log-odds of a risk can leave that risk as it is.
    is_risk = ((known > 0) & (known < 1)).all()
    return np.log(numbers / (1 - numbers)) if is_risk else numbers


def _only(data: Data, names: list[str]) -> Irregular:
    """Give a table of these features alone."""
    if isinstance(data, Irregular):
        narrow = data.only(names)
    else:
        shared = {name: getattr(data, name) for name in Data.__dataclass_fields__}
        narrow = irregular(series={name: data.readings(name) for name in names}, **shared)
    return replace(narrow, variables=narrow.variables.reindex(range(len(data))))

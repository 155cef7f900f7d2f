"""What a reviewer asks beyond the scores: the added value over a reference, and scores by subgroup."""

from typing import Any, NamedTuple, Self

import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option, suggestion
from pyfsfc.data.access import Lookup
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.enrolment.study import by_row
from pyfsfc.estimators.estimator import Estimator
from pyfsfc.evaluation.reference import ReferenceModel
from pyfsfc.evaluation.sites import subgroups


class Questions(NamedTuple):
    """What is asked beyond the scores. The arrays have an entry for each row of the cohort."""

    reference: ReferenceModel | None = None
    subgroups: tuple[Integers, list[str]] | None = None
    by: str = ""  # what the subgroups are by

    @classmethod
    def of(
        cls, reference: Any, by: Any, estimator: Estimator, source: Data, subjects: Cohort, rows: Cohort
    ) -> Self:
        """``subjects`` were gathered from ``source``, and ``rows`` are those of them that are scored."""
        found = None if reference is None else ReferenceModel.of(reference, estimator, source, subjects)
        if by is None:
            return cls(found)
        name = by if isinstance(by, str) else getattr(by, "name", None)
        values = _static(by, rows.data) if isinstance(by, str) else by_row("by", by, source, rows)
        return cls(found, subgroups(values, repr(name) if name else option("by")), str(name or "subgroup"))


def _static(name: str, data: Data) -> pd.Series:
    own = Lookup(data).own_name(name)
    if own not in data.features or not (data.is_static(own) or data.block([own]).is_time_invariant()[0]):
        known = [one for one in data.features if data.is_static(one)]
        raise InputError(f"There is no static variable {name!r} for the subgroups. {suggestion(name, known)}")
    return (data.static(own) if data.is_static(own) else data.readings(own).as_static()).astype(object)

"""Who is compared with whom in Cox's model: those at risk at one landmark, in one stratum."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.fields import Fields
from pyfsfc.base.wording import listing, option, suggestion
from pyfsfc.data.access import Lookup
from pyfsfc.data.clock import Window
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import keys
from pyfsfc.data.landmarks import stacked
from pyfsfc.metrics.censoring import SurvivalData

_DIGITS = 10


@dataclass(frozen=True, eq=False)
class RiskSets:
    """With several landmarks a cohort is stacked, as in van Houwelingen and Putter's (2011) supermodel."""

    landmarks: Floats
    horizon: float | None = None  # the user's, as a duration
    stratified_by: str | None = None  # a static variable

    @property
    def is_stacked(self) -> bool:
        return len(self.landmarks) > 1

    def at_risk(self, cohort: Cohort, is_event: Flags, is_competing: Flags) -> Cohort:
        """Give a row for each subject and landmark at which they have entered, and have had no event."""
        followup, entry = cohort.responses["followup"].to_numpy(np.float64), entries(cohort)
        is_in = (entry[:, None] <= self.landmarks) & (followup[:, None] > self.landmarks)
        has_ended, which = followup <= self.landmarks[0], "first " if self.is_stacked else ""
        reasons = {
            f"with the event by the {which}landmark": has_ended & is_event,
            f"with a competing event by the {which}landmark": has_ended & is_competing,
            f"censored by the {which}landmark": has_ended & ~is_event & ~is_competing,
            f"who had not entered by {'a' if which else 'the'} landmark": ~has_ended & ~is_in.any(axis=1),
        }
        cohort = replace(cohort, data=cohort.data.within(Window(until=self.landmarks[-1])))
        remaining = np.arange(len(cohort))
        for reason, is_out in reasons.items():
            cohort, remaining = cohort.without(is_out[remaining], reason), remaining[~is_out[remaining]]
        return self._stacked(cohort, is_in[remaining]) if self.is_stacked else cohort

    def _stacked(self, cohort: Cohort, is_in: Flags) -> Cohort:
        subjects, places = np.nonzero(is_in)
        return replace(
            cohort,
            data=stacked(cohort.data, subjects, self.landmarks[places]),
            responses=cohort.responses.iloc[subjects].reset_index(drop=True),
            groups=subjects if cohort.groups is None else cohort.groups[subjects],
            weights=cohort.weights[subjects],
            positions=cohort.positions[subjects],
        )

    def starts(self, data: Data) -> Floats:
        """Give each row's landmark."""
        return np.full(len(data), self.landmarks[0]) if data.landmarks is None else data.landmarks

    def strata(self, data: Data) -> pd.Categorical:
        """Give each row's stratum as text, which is NaN if it is missing. Without strata, all have ""."""
        if self.stratified_by is None:
            return pd.Categorical.from_codes(np.zeros(len(data), np.int64), pd.Index([""], dtype=object))
        codes, found = pd.factorize(_static(data, self.stratified_by))
        return pd.Categorical(np.array([*keys(found), None], dtype=object)[codes])

    def codes(self, data: Data) -> Integers:
        """Number the pairs of a stratum and a landmark."""
        strata = self.strata(data)
        if (is_missing := strata.codes < 0).any():
            raise InputError(
                f"The stratum, {self.stratified_by!r}, is missing for subject "
                f"{listing(data.subjects[is_missing].unique())}. Fill it in, or leave their outcomes out."
            )
        places = self.landmarks.searchsorted(self.starts(data))
        return strata.codes.astype(np.int64) * len(self.landmarks) + places

    def up_to_horizon(self, sample: SurvivalData, data: Data) -> SurvivalData:
        """Censor each row's follow-up at the horizon, if the user chose one."""
        if self.horizon is None:
            return sample
        ends = sample.snapped(self.starts(data) + self.horizon)
        return sample._replace(followup=np.minimum(sample.followup, ends), event=sample.has_event_by(ends))

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(
            fields.rising("landmarks"),
            fields.number("horizon", 0) if fields.has("horizon") else None,
            fields.value("stratified_by", str) if fields.has("stratified_by") else None,
        )


def later_by(times: Floats, durations: Floats | float) -> Floats:
    """Add, and round so that 0.1 + 0.2 ties with 0.3."""
    return np.round(times + durations, _DIGITS)


def entries(cohort: Cohort) -> Floats:
    """Give the time from which each subject was under observation."""
    if "entry" in cohort.responses:
        return cohort.responses["entry"].to_numpy(np.float64)
    return np.full(len(cohort), -np.inf)


def stratifying_variable(name: object, data: Data) -> str | None:
    """Check the argument ``strata``, and give the data's spelling of it."""
    if name is None:
        return None
    if not isinstance(name, str):
        raise InputError(
            f"{option('strata')} must be the name of one static variable, such as the site. To cross two "
            "variables, join them in one column."
        )
    if (own := Lookup(data).own_name(name)) not in data.features:
        raise InputError(
            f"There is no variable {name!r} to stratify by. Read it with {option('static')}. "
            f"{suggestion(name, data.features)}"
        )
    return own


def _static(data: Data, name: str) -> pd.Series:
    if (own := Lookup(data).own_name(name)) not in data.features:
        raise InputError(f"The data lacks {name!r}, by which the model is stratified. Add it.")
    if data.is_static(own):
        return data.static(own)
    if not (readings := data.readings(own)).counts.any() or data.block([own]).is_time_invariant()[0]:
        return readings.as_static()
    raise InputError(
        f"{name!r} changes over time, so it cannot give the strata. Give each subject one value."
    )

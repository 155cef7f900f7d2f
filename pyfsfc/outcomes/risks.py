"""A survival model's predictions for some subjects: their survival, their risk, and the table of both."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import warn
from pyfsfc.base.runs import positions_by
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.clock import time_text
from pyfsfc.data.keys import folded
from pyfsfc.outcomes.baseline_hazard import BaselineHazard
from pyfsfc.outcomes.incidence import Cause, cumulative_hazard, cumulative_incidence
from pyfsfc.outcomes.risk_sets import later_by


class CauseModel(NamedTuple):
    baselines: list[list[BaselineHazard]]  # by stratum, and then by landmark
    log_ratios: Floats  # of each subject, or NaN for one who gets no prediction


@dataclass(frozen=True)
class Risks:
    """The first of the ``causes`` is the event. ``starts`` are the times from which each is predicted."""

    causes: list[CauseModel]
    starts: Floats
    strata: pd.Categorical
    known_strata: list[str]
    clock: str

    def at(self, times: Floats) -> Floats:
        """Give the same times to every subject."""
        return np.broadcast_to(times, (len(self.starts), len(times)))

    def within(self, durations: Floats) -> Floats:
        """Give each subject the times that lie so long after their start."""
        return later_by(self.starts[:, None], durations)

    def survival(self, times: Floats) -> Floats:
        """Give S(t) = exp(−H₀(t) exp(log hazard ratio)), for (subjects, times)."""
        return np.exp(-self._by_stratum(lambda causes, *rest: cumulative_hazard(causes[0], *rest), times))

    def incidence(self, times: Floats) -> Floats:
        if len(self.causes) == 1:
            return 1 - self.survival(times)
        return self._by_stratum(cumulative_incidence, times)

    def _by_stratum(self, function: Callable[[list[Cause], Floats, Floats], Floats], times: Floats) -> Floats:
        found = np.full(times.shape, np.nan)
        for place, rows in self._members.items():
            causes = [Cause(one.baselines[place], one.log_ratios[rows]) for one in self.causes]
            found[rows] = function(causes, self.starts[rows], times[rows])
        self._warn_of_times(times, found)
        return found

    @cached_property
    def _members(self) -> dict[int, Integers]:
        """The subjects who can be predicted, by the position of their stratum."""
        known = {folded(name): place for place, name in enumerate(self.known_strata)}
        known |= {name: place for place, name in enumerate(self.known_strata)}
        places = [known.get(name, known.get(folded(name), -1)) for name in self.strata.categories]
        places = np.append(places, -1).astype(np.int64)[self.strata.codes].tolist()
        members = positions_by(np.where(np.isnan(self.causes[0].log_ratios), -2, places).tolist())
        if (unknown := members.get(-1)) is not None:
            names = listing(pd.Series(self.strata[unknown], dtype=object).fillna("(missing)").unique())
            warn(
                f"The model has no baseline hazard for the stratum {names}, only for "
                f"{listing(self.known_strata)}, so the risk of {counted(len(unknown), 'subject')} is NaN. "
                "Correct the stratum. For a new site, recalibrate the model on subjects from there."
            )
        return {place: rows for place, rows in members.items() if place >= 0}

    def _warn_of_times(self, times: Floats, found: Floats) -> None:
        rows = np.concatenate([np.empty(0, np.int64), *self._members.values()])
        times, starts, found = times[rows], self.starts[rows], found[rows]
        if len(early := np.unique(times[times < starts[:, None]])):
            warn(self._too_early(early, starts))
        if len(late := np.unique(times[np.isnan(found)])):
            warn(self._too_late(late, int(np.isnan(found).any(axis=1).sum())))

    def _too_early(self, times: Floats, starts: Floats) -> str:
        whom, since = "those whose prediction starts later", "that start"
        if not np.ptp(starts):
            whom, since = "everyone", f"the landmark, {self._label(starts[0])}"
        return (
            f"Survival at {listing(map(self._label, times))} is 1 for {whom}, since the model is for those "
            f"with no event by {since}. Give later {option('times')}: they are on the clock of the readings, "
            "in their unit, and do not count from the landmark."
        )

    def _too_late(self, times: Floats, count: int) -> str:
        baselines = [one for own in self.causes[0].baselines for one in own]
        named, remedy = (
            listing(map(self._label, times)),
            f"Ask for earlier {option('times')}, or a shorter {option('horizon')}.",
        )
        if len(baselines) == 1:
            end = self._label(baselines[0].times[-1])
            return f"Nobody was followed past {end}, so survival at {named} is unknown, and NaN. {remedy}"
        return (
            f"For {counted(count, 'subject')}, the prediction at {named} is NaN: in training, nobody of "
            f"their stratum was followed for so long from the nearest landmarks. {remedy}"
        )

    def _label(self, time: float) -> str:
        return time_text(time, self.clock)

"""A number: linear regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.fields import Fields
from pyfsfc.data.cohort import Cohort
from pyfsfc.outcomes.outcome import Cost, FittedValues, Options, Outcome, refuse_times
from pyfsfc.outcomes.scorers import PrecomputedRegressor, check_scorer, scorer_cost
from pyfsfc.outcomes.summary import OutcomeGroups, ResponseSummary
from pyfsfc.solver.losses import Loss, Squared

_ERRORS = ("max_error", "mean_abs", "mean_squared_e", "median", "root_mean_squared_e")
_SCORERS = ("r2", "explained_variance", "d2_absolute", *(f"neg_{error}" for error in _ERRORS))
_FEWEST = 4


@dataclass(frozen=True, eq=False)
class Quantity(Outcome):
    """The decisions are in standard deviations from the mean, so that the unit cannot change the fit."""

    name = "number"

    count: int
    mean: float
    spread: float

    @classmethod
    def learn(cls, cohort: Cohort, options: Options) -> tuple[Self, Cohort]:
        values = values_of(cohort)
        if np.ptp(values) <= 1e-14 * np.abs(values).max():
            raise InputError(
                f"The outcome is {values[0]:g} for every subject, so there is nothing to predict."
            )
        if len(values) < _FEWEST:
            raise InputError(f"Tuning needs at least {_FEWEST} subjects with an outcome, not {len(values)}.")
        mean = float(values[0] + np.average(values - values[0], weights=cohort.weights))
        variance = np.average((values - mean) ** 2, weights=cohort.weights)
        return cls(len(values), mean, float(np.sqrt(variance))), cohort

    def strata(self, cohort: Cohort) -> Integers:
        return np.zeros(len(cohort), dtype=np.int64)

    def fitted(self, decisions: Floats, cohort: Cohort) -> FittedValues:
        values = self.decision_values(decisions[:, 0])
        return FittedValues(np.arange(len(cohort)), values, values_of(cohort) - values)

    def loss(self, cohort: Cohort) -> Loss:
        return Squared(self._standard(cohort), cohort.weights)

    def _standard(self, cohort: Cohort) -> Floats:
        return (values_of(cohort) - self.mean) / self.spread

    def scoring(self, name: Any) -> str:
        example = PrecomputedRegressor(), np.arange(3.0), np.arange(3.0)
        return check_scorer(name, ("deviance",), _SCORERS, *example)

    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        """The deviance is the mean squared error, as a share of the outcome's variance."""
        standard, weights = self._standard(cohort)[test], cohort.weights[test] / cohort.weights[test].sum()
        if scoring == "deviance":
            return lambda predictor: float(weights @ (predictor[0, test] - standard) ** 2)
        values = values_of(cohort)[test]
        return lambda predictor: scorer_cost(
            scoring, PrecomputedRegressor(), self.decision_values(predictor[0, test]), values, weights
        )

    def reported(self, coef: Floats) -> Floats:
        return coef * self.spread

    def decision_values(self, decisions: Floats) -> Floats:
        return self.mean + decisions * self.spread

    def predictions(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        refuse_times(times)
        return pd.DataFrame({"predicted": self.decision_values(decisions[:, 0])})

    def summarise(self, cohort: Cohort) -> ResponseSummary:
        values = values_of(cohort)
        # Thirds, as far as ties allow. The highest values are always a band.
        thirds = np.quantile(values, [1 / 3, 2 / 3], method="lower")
        cuts = np.unique(np.minimum(thirds, values[values < values.max()].max(initial=values.min())))
        names = [*(f"up to {cut:.3g}" for cut in cuts), f"above {cuts[-1]:.3g}"]
        return ResponseSummary(OutcomeGroups(np.searchsorted(cuts, values), names), values)

    def written(self, competing: Sequence[Outcome]) -> list[str] | None:
        return ["The prediction is lp."]

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.value("count", int), fields.number("mean"), fields.number("spread", 1e-300))


def values_of(cohort: Cohort) -> Floats:
    return cohort.responses.iloc[:, 0].to_numpy(np.float64)

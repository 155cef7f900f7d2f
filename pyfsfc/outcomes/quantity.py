"""A number."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error

from pyfsfc.base import limits
from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.fields import Fields
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.data.matching import Given
from pyfsfc.io.cells.numbers import read_numbers
from pyfsfc.io.objects.values import as_labels
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.outcomes.appraisal import Appraisal, Chart, HeldOut
from pyfsfc.outcomes.number_scores import appraise_numbers, number_charts
from pyfsfc.outcomes.outcome import Bands, Cost, Fitted, Options, Outcome, Words, refuse_times
from pyfsfc.outcomes.scorers import Values, check_scorer, scorer_cost
from pyfsfc.solver.losses import Loss, Squared

_SCORERS = (
    "r2",
    "explained_variance",
    "d2_absolute",
    "neg_max_error",
    "neg_mean_abs",
    "neg_mean_squared_e",
    "neg_median",
    "neg_root_mean_squared_e",
)
_FEWEST = 4


@dataclass(frozen=True, eq=False)
class Quantity(Outcome):
    """The decisions are in standard deviations from the mean, so that the unit cannot change the fit."""

    name = "number"
    metric_titles: ClassVar = {"r2": "R²", "rmse": "RMSE", "mae": "mean absolute error"}
    main_metric = "r2"

    count: int
    mean: float
    spread: float

    @classmethod
    def read(cls, records: Records, columns: Options) -> pd.Series:
        column = records.table.find(columns["target"])
        numbers = read_numbers(records.table, column, f"For classes, leave out {option('outcome')}.")
        values = records.per_subject(column, numbers, "A subject has one outcome: correct it.")
        return pd.Series(values, records.ids, name=column.name).dropna()

    @classmethod
    def responses(cls, y: Any, data: Data, options: Options) -> Given:
        given = as_labels(y, data)
        column = given.table.iloc[:, 0]
        numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(np.float64)
        if (is_bad := column.notna() & ~(numbers.abs() <= limits.MAGNITUDE)).any():
            raise InputError(
                f"The outcome must hold finite numbers, not {listing(column[is_bad].unique(), 3)}. Correct "
                "that, or for classes use FSFCClassifier."
            )
        return given._replace(table=numbers.to_frame(column.name))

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
        return cls(
            len(values), mean, float(np.sqrt(np.average((values - mean) ** 2, weights=cohort.weights)))
        ), cohort

    def strata(self, cohort: Cohort) -> Integers:
        return np.zeros(len(cohort), dtype=np.int64)

    def fitted(self, decisions: Floats, cohort: Cohort) -> Fitted:
        values = self.decision_values(decisions[:, 0])
        return Fitted(np.arange(len(cohort)), values, values_of(cohort) - values)

    def loss(self, cohort: Cohort) -> Loss:
        return Squared(self._standard(cohort), cohort.weights)

    def _standard(self, cohort: Cohort) -> Floats:
        return (values_of(cohort) - self.mean) / self.spread

    def scoring(self, name: Any) -> str:
        return check_scorer(name, ("deviance",), _SCORERS, Values(), np.arange(3.0), np.arange(3.0))

    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        """The deviance is the mean squared error, as a share of the outcome's variance."""
        standard, weights = self._standard(cohort)[test], cohort.weights[test] / cohort.weights[test].sum()
        if scoring == "deviance":
            return lambda predictor: float(weights @ (predictor[0, test] - standard) ** 2)
        values = values_of(cohort)[test]
        return lambda predictor: scorer_cost(
            scoring, Values(), self.decision_values(predictor[0, test]), values, weights
        )

    def reported(self, coef: Floats) -> Floats:
        return coef * self.spread

    def decision_values(self, decisions: Floats) -> Floats:
        return self.mean + decisions * self.spread

    def predictions(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        refuse_times(times)
        return pd.DataFrame({"predicted": self.decision_values(decisions[:, 0])})

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        return pd.DataFrame({"predicted": estimator.predict(cohort.data)})

    def metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, float]:
        values, predicted = values_of(cohort), forecast["predicted"]
        return {
            "mean_rmse": root_mean_squared_error(values, np.full(len(values), values_of(training).mean())),
            "r2": r2_score(values, predicted) if np.ptp(values) else np.nan,
            "rmse": root_mean_squared_error(values, predicted),
            "mae": mean_absolute_error(values, predicted),
        }

    def appraise(self, forecast: pd.DataFrame, cohort: Cohort, held_out: HeldOut) -> Appraisal:
        return appraise_numbers(values_of(cohort), forecast["predicted"].to_numpy(), self.spread, held_out)

    def fit_charts(self, decisions: Floats, cohort: Cohort) -> list[Chart]:
        return number_charts(self.decision_values(decisions[:, 0]), values_of(cohort))

    @property
    def words(self) -> Words:
        return Words("outcome", f"The outcome's own standard deviation is {self.spread:.3g}.", "linear")

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        return f"a {'higher' if sign > 0 else 'lower'} {f'“{target}”' if target else 'outcome'}"

    def describe(self) -> str:
        return (
            f"Fitted to {counted(self.count, 'subject')}, whose outcome has the mean {self.mean:.4g} and the "
            f"standard deviation {self.spread:.3g}."
        )

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        error = folds["mean_rmse"].mean()
        return f"Always guessing the mean has an RMSE of {error:.4g}, and an R² of at most 0.\n"

    def bands(self, cohort: Cohort) -> Bands:
        values = values_of(cohort)
        # Thirds, as far as ties allow. The highest values are always a band.
        thirds = np.quantile(values, [1 / 3, 2 / 3], method="lower")
        cuts = np.unique(np.minimum(thirds, values[values < values.max()].max(initial=values.min())))
        names = [*(f"up to {cut:.3g}" for cut in cuts), f"above {cuts[-1]:.3g}"]
        return Bands(np.searchsorted(cuts, values), names)

    def amounts(self, cohort: Cohort) -> Floats:
        return values_of(cohort)

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(fields.value("count", int), fields.number("mean"), fields.number("spread", 1e-300))


def values_of(cohort: Cohort) -> Floats:
    return cohort.responses.iloc[:, 0].to_numpy(np.float64)

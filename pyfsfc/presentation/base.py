"""What a report, a comparison and the front ends say of an outcome. All of it has a default."""

from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.wording import counted
from pyfsfc.data.cohort import Cohort
from pyfsfc.metrics.measures import Chart, FoldAssignment, Measure, Metrics
from pyfsfc.metrics.ranking import concordance
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.outcomes.summary import OutcomeGroups
from pyfsfc.presentation.rivals import RivalKind


class Words(NamedTuple):
    scale: str  # what effects are measured in
    scale_note: str  # a sentence that gives a feeling for that scale
    regression: str  # the model, as a paper would name it
    ratio: str = ""  # the name of an effect's exponential, if that is what readers are used to
    against: str = ""  # what a change on the scale is relative to, where that is not plain


LOGISTIC = Words("log-odds", "0.7 doubles or halves the odds.", "logistic", "odds ratio")


class Presentation:
    """The metrics, words and charts of a fitted outcome.

    The defaults need only the outcome's ``predictions`` to have a column "predicted", like an estimator's
    ``predict``. They score it by the concordance with the outcome's groups, which is the AUC for two.
    """

    # The columns of a comparison that score a method, with their headings.
    metric_titles: ClassVar[dict[str, str]] = {"c_index": "concordance"}
    # That of them which :meth:`pooled_metrics` puts first.
    main_metric: ClassVar[str] = "c_index"
    # The baseline methods that a comparison can run, and those that it runs by default.
    baselines: ClassVar[tuple[str, ...]] = ("last-value",)
    default_baselines: ClassVar[tuple[str, ...]] = ("last-value",)
    # How a scikit-learn estimator is fitted to it, if one can be.
    rivals: ClassVar[type[RivalKind] | None] = None

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome

    # Metrics

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        """Predict a cohort with a fitted estimator or baseline, in the columns of ``Outcome.predictions``."""
        return pd.DataFrame({"predicted": estimator.predict(cohort.data)})

    def fold_metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, float]:
        """Score one fold: the keys of ``metric_titles``, and any that :meth:`explain_metrics` needs."""
        main = self.pooled_metrics(forecast, cohort, FoldAssignment.together(len(cohort))).measures[0]
        return {self.main_metric: main.at(np.ones(len(cohort)))}

    def pooled_metrics(self, forecast: pd.DataFrame, cohort: Cohort, held_out: FoldAssignment) -> Metrics:
        """Score the predictions of all folds together, for the report. Subjects are not weighted."""
        codes = self.outcome.summarise(cohort).groups.codes
        predicted = forecast["predicted"].to_numpy()
        score = concordance(-codes.astype(np.float64), codes >= 0, predicted, held_out.folds)
        meaning = "How often the subject with the higher prediction has the higher outcome."
        main = Measure("Concordance", meaning, lambda weights: score(weights * (codes >= 0)), 0.5, "share")
        return Metrics([main], list, counted(len(cohort), "subject"))

    def parts(self, cohort: Cohort) -> tuple[Integers, list[str]] | None:
        """Give each row's position among the landmarks, and their names, if each is to be scored too."""
        return None

    # Charts

    def fit_charts(self, decisions: Floats, cohort: Cohort) -> list[Chart]:
        """Plot fitted values against the responses, for a report that has no held-out predictions."""
        return []

    def effect_charts(self, variances: Floats, coef: Floats) -> list[Chart]:
        """Give further charts of one term, from its scores' variances and its coefficients."""
        return []

    # Words

    @property
    def words(self) -> Words:
        return Words("linear predictor", "", "regression")

    @property
    def ratio_name(self) -> str:
        """What the exponential of one of ``Outcome.effect_contrasts`` is called, if it has a meaning."""
        return self.words.ratio

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        """Complete "Higher values go with ...", for one of the ``effect_labels`` and the outcome's name."""
        return f"a {'higher' if sign > 0 else 'lower'} {f'“{target}”' if target else 'outcome'}"

    def range_of_times(self) -> str:
        """Say over which times the outcome was seen, if only a finished fit knows that."""
        return ""

    def describe(self) -> str:
        """Say in a sentence or two whom the model was fitted to."""
        return f"Fitted to an outcome of the kind {self.outcome.name!r}."

    def outcome_name(self, target: str | None) -> str | None:
        """Name what is predicted, given the name of the user's column, if there was just one."""
        return target

    def describe_cohort(self, cohort: Cohort) -> list[str]:
        """Give sentences on the outcomes that were observed, beyond the counts of :meth:`describe`."""
        return []

    def groups_to_describe(self, cohort: Cohort) -> OutcomeGroups:
        """Give the columns of a paper's first table. Every subject with a response is in one."""
        return self.outcome.summarise(cohort).groups

    def methods(self) -> list[str]:
        """Give what a paper's methods must say of the model, beyond the kind of regression."""
        return []

    def explain_predictions(self) -> str | None:
        """Say what the columns of ``pyfsfc predict`` mean, where their names do not."""
        return None

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        """Say what chance would score, from a row of :meth:`fold_metrics` for each fold."""
        return ""

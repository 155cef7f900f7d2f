"""What an outcome must offer. docs/contributing.md says how to add one.

A *predictor* is the solver's (outputs, subjects). *Decisions* are the model's (subjects, ``width``): the
intercept plus each feature's contribution, such as a logit for each class.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.wording import option
from pyfsfc.data.clock import Window
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.data.matching import Given
from pyfsfc.data.readings import Readings
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.outcomes.appraisal import Appraisal, Chart, HeldOut
from pyfsfc.solver.losses import Loss

# The estimator's arguments, of which an outcome reads its own.
Options = Mapping[str, Any]
# Takes the predictor of all subjects, and is lower for a better fit.
Cost = Callable[[Floats], float]


class Words(NamedTuple):
    scale: str  # what effects are measured in
    yardstick: str  # a sentence that gives a feeling for that scale
    regression: str  # the model, as a paper would name it
    ratio: str = ""  # the name of an effect's exponential, if that is what readers are used to
    against: str = ""  # what a change on the scale is relative to, where that is not plain


class Bands(NamedTuple):
    """Subjects sorted into a few bands by their responses, to be told apart in a plot. -1 is none."""

    codes: Integers
    names: list[str]
    highlighted: int | None = None


class Fitted(NamedTuple):
    """What a model expects of its own subjects, and what was observed less that. Both have the same shape."""

    subject_index: Integers  # each row's subject
    values: Floats
    residuals: Floats
    times: Floats | None = None


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    """What training learnt of the outcome. A model keeps it, so it holds nothing about any one subject."""

    # As the command line and the model file name it.
    name: ClassVar[str]
    # The columns of a comparison that score a method, with their headings.
    metric_titles: ClassVar[dict[str, str]]
    # That of them which :meth:`appraise` puts first.
    main_metric: ClassVar[str] = "auc"
    # The methods that a comparison can set beside ours, and those that it does unless told.
    rivals: ClassVar[tuple[str, ...]] = ("last-value",)
    usual_rivals: ClassVar[tuple[str, ...]] = ("last-value",)
    # The options of a front end that name its columns, and those that it knows under another name.
    columns: ClassVar[tuple[str, ...]] = ("target",)
    synonyms: ClassVar[Mapping[str, str]] = {}
    # Whether the target has a value at each time, and not one a subject.
    is_timed: ClassVar[bool] = False
    has_intercept: ClassVar[bool] = True
    # Ends the warning about subjects whose readings all lie outside the window.
    late_entry: ClassVar[str] = ""
    # The column of a table of effects that holds the ``effect_labels``, if there can be several.
    effect_column: ClassVar[str | None] = None

    # Reading

    @classmethod
    @abstractmethod
    def read(cls, records: Records, columns: Options) -> Any:
        """Give ``y`` from a table. ``columns`` holds the names that the user gave, such as the "target"."""

    @classmethod
    @abstractmethod
    def responses(cls, y: Any, data: Data, options: Options) -> Given:
        """Take ``y`` in any form that users give. A row with NaN is a subject without a response."""

    @classmethod
    def overview(cls, y: Any) -> list[tuple[str, str]]:
        """Give a few rows of a table that shows what :meth:`read` found."""
        return [(name, f"{value:,.6g}") for name, value in y.describe().items()]

    # Training

    @classmethod
    @abstractmethod
    def learn(cls, cohort: Cohort, options: Options) -> tuple[Self, Cohort]:
        """Refuse what cannot be learnt from. Give the outcome, and the subjects to fit with their weights."""

    def narrowed(self, window: Window) -> Window:
        """Give the part of the user's window that the outcome allows. :meth:`learn` has applied it."""
        return window

    @abstractmethod
    def strata(self, cohort: Cohort) -> Integers:
        """Give the kinds of subject that every fold needs its share of."""

    @abstractmethod
    def loss(self, cohort: Cohort) -> Loss: ...

    @abstractmethod
    def scoring(self, name: Any) -> str:
        """Check the argument ``scoring``, and give its usual name. "deviance" is the held-out loss."""

    @abstractmethod
    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        """Give a fold's mean deviance, or minus its score."""

    def completed(self, cohort: Cohort, decisions: Floats) -> Self:
        """Learn what needs the final fit."""
        return self

    @abstractmethod
    def fitted(self, decisions: Floats, cohort: Cohort) -> Fitted: ...

    # Effects

    @property
    def width(self) -> int:
        return 1

    @property
    def effect_labels(self) -> Any:
        return np.array([""])

    def reported(self, coef: Floats) -> Floats:
        """Turn a last axis of ``width`` into one with an entry for each of the ``effect_labels``."""
        return coef

    def decision_values(self, decisions: Floats) -> Floats:
        """Give decisions, or the intercept, as :meth:`reported` gives effects."""
        return self.reported(decisions)

    def effect_size(self, variances: Floats, coef: Floats) -> float:
        """Give the standard deviation of what uncorrelated scores with these variances contribute."""
        return float(np.sqrt(variances @ np.mean(self.reported(coef) ** 2, axis=1)))

    # Predicting and scoring

    def scored(self, cohort: Cohort) -> Cohort:
        """Give those of some new subjects whom a prediction can be scored on."""
        return cohort

    @abstractmethod
    def predictions(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        """Give the columns of ``pyfsfc predict``, indexed by each row's subject, as a position.

        An outcome that unfolds over time has times of its own to give them for, unless the user names some.
        """

    def decision_table(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        """Give the decision values behind each row of :meth:`predictions`, a column for each."""
        values = self.decision_values(decisions)
        return pd.DataFrame(values, columns=self.effect_labels if values.shape[1] > 1 else None)

    @abstractmethod
    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        """Give the :meth:`predictions` of a fitted estimator, ours or a rival, to score on a cohort."""

    @abstractmethod
    def metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, float]:
        """Give those of ``metric_titles``, and what :meth:`explain_metrics` needs."""

    @abstractmethod
    def appraise(self, forecast: pd.DataFrame, cohort: Cohort, held_out: HeldOut) -> Appraisal:
        """Judge the forecasts of all folds together, for the report. Every subject counts once."""

    def fit_charts(self, decisions: Floats, cohort: Cohort) -> list[Chart]:
        """Set predictions beside the responses, for a report that has no held-out ones."""
        return []

    def effect_charts(self, variances: Floats, coef: Floats) -> list[Chart]:
        """Show more of one feature's effect than its view does."""
        return []

    # Wording

    @property
    @abstractmethod
    def words(self) -> Words: ...

    @abstractmethod
    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        """Say what one of the ``effect_labels`` goes with, for an outcome that the user calls ``target``."""

    @abstractmethod
    def describe(self) -> str:
        """Say in a sentence or two whom the model was fitted to."""

    def explain_predictions(self) -> str | None:
        """Say what the columns of :meth:`predictions` leave open."""
        return None

    @classmethod
    @abstractmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        """Say what chance would score, from a row of :meth:`metrics` for each fold."""

    @abstractmethod
    def bands(self, cohort: Cohort) -> Bands: ...

    def amounts(self, cohort: Cohort) -> Floats | None:
        """Give the response as a number, if it is one, of which a feature could be a copy."""
        return None

    def other_bands(self, cohort: Cohort) -> list[Bands]:
        """Give further ways to sort the subjects, of which a feature could be a copy."""
        return []

    def track(self, cohort: Cohort) -> Readings | None:
        """Give the response over time, if it is read so, as 0 and 1 with their levels."""
        return None

    @property
    def lies_ahead(self) -> bool:
        """Whether it is known to come after all readings, so that the end of a record cannot give it away."""
        return False

    # The model file

    def record(self) -> Record:
        return dict(vars(self))

    @classmethod
    @abstractmethod
    def from_fields(cls, fields: Fields) -> Self:
        """Read what :meth:`record` wrote."""


def refuse_times(times: Floats | None) -> None:
    if times is not None:
        raise InputError(f"This model's predictions are not for a time. Leave out {option('times')}.")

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
from pyfsfc.data.readings import Readings
from pyfsfc.solver.losses import Loss

# The estimator's arguments, of which an outcome reads its own.
Options = Mapping[str, Any]
# Takes the predictor of all subjects, and is lower for a better fit.
Cost = Callable[[Floats], float]


class OutcomeGroups(NamedTuple):
    """Subjects sorted into a few bands by their responses, to be told apart in a plot. -1 is none."""

    codes: Integers
    names: list[str]
    highlighted: int | None = None


class ResponseSummary(NamedTuple):
    """The responses as plots group them, and as the checks for target leakage compare them with features."""

    groups: OutcomeGroups
    values: Floats | None = None  # the response as a number, if it is one
    other_groups: tuple[OutcomeGroups, ...] = ()  # further groupings that a feature could be a copy of
    series: Readings | None = None  # the response over time, as 0 and 1, if it is read so
    # Whether it is known to come after all readings, so that the end of a record cannot give it away.
    follows_readings: bool = False


class FittedValues(NamedTuple):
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
    has_intercept: ClassVar[bool] = True
    # Ends the warning about subjects whose readings all lie outside the window.
    late_entry_note: ClassVar[str] = ""
    # The column of a table of effects that holds the ``effect_labels``, if there can be several.
    effect_column: ClassVar[str | None] = None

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
    def fitted(self, decisions: Floats, cohort: Cohort) -> FittedValues: ...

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

    # For the checks of the data, and for plots

    @abstractmethod
    def summarise(self, cohort: Cohort) -> ResponseSummary:
        """Describe the responses in forms that are the same for every outcome."""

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

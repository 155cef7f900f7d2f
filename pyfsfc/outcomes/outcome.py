"""The statistical family of an outcome: its loss, its tuning cost, its predictions and its part of a file.

A *predictor* is the solver's linear predictor, as (outputs, subjects). *Decisions* are the model's, as
(subjects, ``width``): the intercept plus each feature's contribution, such as a logit for each class.
Parsing is in ``enrolment``, and metrics and words are in ``presentation``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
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
from pyfsfc.outcomes.summary import ResponseSummary
from pyfsfc.solver.losses import Loss

# The estimator's arguments, of which an outcome reads its own.
Options = Mapping[str, Any]
# Takes the predictor of all subjects, and is lower for a better fit.
Cost = Callable[[Floats], float]
_FEWEST_IN_STRATUM = 10


class FittedValues(NamedTuple):
    """Fitted values and residuals, of the same shape, for the training subjects."""

    subject_index: Integers  # each row's subject
    values: Floats
    residuals: Floats
    times: Floats | None = None


class Decided(NamedTuple):
    """New subjects with their decisions, and with those of the model of each competing outcome."""

    data: Data
    decisions: Floats
    competing: list[tuple["Outcome", Floats]]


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

    # The loss and the tuning cost

    @classmethod
    @abstractmethod
    def learn(cls, cohort: Cohort, options: Options) -> tuple[Self, Cohort]:
        """Validate the responses. Give the outcome, and the subjects to fit with their final weights."""

    def narrowed(self, window: Window) -> Window:
        """Give the part of the user's time window that may be used, such as that up to a landmark."""
        return window

    @abstractmethod
    def strata(self, cohort: Cohort) -> Integers:
        """Give each subject's stratum, for stratified folds and resamples."""

    @abstractmethod
    def loss(self, cohort: Cohort) -> Loss:
        """Give the solver's loss: the weighted negative log-likelihood of the cohort's responses."""

    @abstractmethod
    def scoring(self, name: Any) -> str:
        """Check the argument ``scoring``, and give its usual name. "deviance" is the held-out loss."""

    @abstractmethod
    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        """Give the function that tuning minimises for one fold: the mean held-out deviance, or minus a
        score.
        """

    def completed(self, cohort: Cohort, decisions: Floats) -> Self:
        """Add the estimates that need the final coefficients, such as a baseline hazard."""
        return self

    @abstractmethod
    def fitted(self, decisions: Floats, cohort: Cohort) -> FittedValues:
        """Give the fitted values and residuals of a cohort with these decisions."""

    # What only a time to an event has

    @property
    def landmarks(self) -> Floats:
        """The times from which it predicts. With several, :meth:`learn` and :meth:`scored` stack a cohort."""
        return np.empty(0)

    @property
    def covariates(self) -> list[str]:
        """The static variables that it reads itself, such as strata. They are no candidates."""
        return []

    def competing(self, cohort: Cohort) -> list["Outcome"]:
        """Give the outcomes that can forestall this one. Each gets a model of its own, on the same scores."""
        return []

    @property
    def cause(self) -> str:
        """Its name among competing outcomes."""
        return ""

    @property
    def can_select(self) -> bool:
        """Whether, as a competing outcome, it is common enough to be given any features."""
        return True

    def effect_modifier(self, landmarks: Floats | None) -> Floats | None:
        """Give each row's standardised value of what effects may change with, if there is such a thing."""
        return None

    # Effects

    @property
    def width(self) -> int:
        """The number of decisions for each subject, and so of coefficients for each score."""
        return 1

    @property
    def effect_labels(self) -> Any:
        """The names of the effects that are reported for each feature, such as classes or times."""
        return np.array([""])

    def reported(self, coef: Floats) -> Floats:
        """Turn coefficients, with a last axis of ``width``, into effects: one for each of
        ``effect_labels``.
        """
        return coef

    def effect_contrasts(self) -> tuple[Any, Floats]:
        """Give the labels of the effects that have intervals, and their (``width``, effects) matrix."""
        return self.effect_labels, self.reported(np.eye(self.width))

    def decision_values(self, decisions: Floats) -> Floats:
        """Put decisions, or the intercept, on the scale of the reported effects."""
        return self.reported(decisions)

    def effect_size(self, variances: Floats, coef: Floats) -> float:
        """Give the standard deviation of a term's contribution, √(Σₖ varianceₖ · effectₖ²)."""
        return float(np.sqrt(variances @ np.mean(self.reported(coef) ** 2, axis=1)))

    # Predictions

    def scored(self, cohort: Cohort) -> Cohort:
        """Validate new subjects' responses, and keep those on whom a prediction can be scored."""
        return cohort

    @abstractmethod
    def predictions(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        """Give the columns of ``pyfsfc predict``, indexed by each row's subject, as a position.

        An outcome that unfolds over time has times of its own to give them for, unless the user names some.
        """

    def predictions_for(self, decided: Decided, times: Floats | None) -> pd.DataFrame:
        """An outcome overrides this if its predictions take more than the decisions."""
        return self.predictions(decided.decisions, times)

    def decision_table(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        """Give the decision values behind each row of :meth:`predictions`, a column for each."""
        values = self.decision_values(decisions)
        return pd.DataFrame(values, columns=self.effect_labels if values.shape[1] > 1 else None)

    # For the checks of the data, and for plots

    @abstractmethod
    def summarise(self, cohort: Cohort) -> ResponseSummary:
        """Describe the responses in forms that are the same for every outcome."""

    def counts_by_kind(self, cohort: Cohort) -> pd.Series:
        """Count the subjects with each kind of response that an estimate of its rate or level needs."""
        return pd.Series({"known": len(cohort)})

    def check_recalibration(self, cohort: Cohort) -> None:
        """Refuse, or warn of, new subjects from whom :meth:`completed` would give poor estimates."""
        return

    def written(self, competing: Sequence["Outcome"]) -> list[str] | None:
        """Give the lines of a formula that lead from :meth:`decision_values`, named lp, to a prediction."""
        return None

    # The model file

    def record(self) -> Record:
        """Give the outcome's part of the model file."""
        return asdict(self)

    @classmethod
    @abstractmethod
    def from_fields(cls, fields: Fields) -> Self:
        """Read what :meth:`record` wrote."""


def refuse_times(times: Floats | None) -> None:
    if times is not None:
        raise InputError(f"This model's predictions are not for a time. Leave out {option('times')}.")


def binary_strata(flags: Flags) -> Integers:
    """Stratify by a flag, unless too few subjects lack it to be shared out among the folds."""
    return (flags & ((~flags).sum() >= _FEWEST_IN_STRATUM)).astype(np.int64)

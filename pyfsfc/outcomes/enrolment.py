"""From what the user gave to the cohort of an outcome. Every fit and every score starts here."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.clock import Window, time_text
from pyfsfc.data.cohort import Cohort, gather
from pyfsfc.data.dataset import Data
from pyfsfc.data.matching import Given
from pyfsfc.data.schema import Schema
from pyfsfc.io.door import as_data
from pyfsfc.io.objects.values import as_given_if_any
from pyfsfc.io.tables.conventions import as_names
from pyfsfc.outcomes.outcome import Options, Outcome


class Study(NamedTuple):
    """The subjects to learn from, with only their readings inside the window."""

    outcome: Outcome
    cohort: Cohort
    window: Window
    # All subjects, in the order in which the user gave them.
    given: Data
    # The user's own, for each of the cohort. The cohort's weights also hold those of the outcome.
    sample_weights: Floats

    @property
    def schema(self) -> Schema:
        """New data comes as the training data was given, before the window cut it."""
        return replace(self.given.schema, steady=sorted(self.cohort.data.steady))


def enrol(
    kind: type[Outcome], options: Options, X: Any, y: Any, groups: Any = None, sample_weight: Any = None
) -> Study:
    """Match a Series by subject and anything else by position, and check that there is something to learn."""
    given = as_data(X)
    window = Window.of(options.get("since"), options.get("until"), given.clock)
    cohort = _gathered(kind, options, _within(given, window), y, groups, sample_weight, add_absent=True)
    weights = pd.Series(cohort.weights, cohort.positions)
    outcome, cohort = kind.learn(cohort, options)
    if absent := cohort.data.unmeasured():
        warn(
            f"Kept {counted(len(absent), 'subject')} with a label but no readings"
            f"{'' if window.is_open else ' in the window'}, and gave them the mean curves: {listing(absent)}."
        )
    if given.lost_static:
        warn(
            f"Smoothed curves lack the static variables {listing(given.lost_static)}. To use them, fit to "
            f"the panel itself, and give the smoother as {option('smoother')}."
        )
    cohort = replace(cohort, data=settled(cohort.data, options))
    return Study(
        outcome, cohort, outcome.narrowed(window), given, np.asarray(weights[cohort.positions], np.float64)
    )


def settled(data: Data, options: Options) -> Data:
    """A curve that never changes is a static variable, unless the number of its readings is wanted too."""
    is_counted = options.get("count_readings") or "count" in as_names(options.get("views"))
    return data if is_counted else data.settled()


def matched(
    outcome: Outcome, options: Options, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
) -> Cohort:
    """Give the new subjects that a fitted model can be scored on."""
    return outcome.scored(_gathered(type(outcome), options, as_data(X), y, groups, sample_weight))


def _gathered(
    kind: type[Outcome],
    options: Options,
    data: Data,
    y: Any,
    groups: Any,
    weights: Any,
    add_absent: bool = False,
) -> Cohort:
    if y is None:
        raise InputError("y is needed: a label for each subject.")
    others = as_given_if_any("groups", groups, data), as_given_if_any("sample_weight", weights, data)
    return gather(
        data, y if isinstance(y, Given) else kind.responses(y, data, options), *others, add_absent=add_absent
    )


def _within(data: Data, window: Window) -> Data:
    if window.is_open:
        return data
    inside = data.within(window)
    if not inside.span() and (span := data.span()):
        first, last = (time_text(time, data.clock) for time in span)
        raise InputError(
            f"There is no reading {window.text(data.clock)}: the data's times run from {first} to {last}. "
            "Choose a time on that clock."
        )
    return inside

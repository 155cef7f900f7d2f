"""Enrolment: cutting the data to its window, and matching responses, groups and weights to its subjects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.clock import Window, time_text
from pyfsfc.data.codes import warn_of_lost_dots, with_found_codes
from pyfsfc.data.cohort import Cohort, gather
from pyfsfc.data.composition import composed
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.keys import keys
from pyfsfc.data.matching import Given, Matcher
from pyfsfc.data.period import on_local_clock
from pyfsfc.data.prevalence import rare_features
from pyfsfc.data.schema import Schema
from pyfsfc.enrolment.formats import FORMATS
from pyfsfc.features.views import CHOICES, VIEWS
from pyfsfc.features.views.count import requested_views
from pyfsfc.io.objects.values import as_given, as_given_if_any
from pyfsfc.io.validation import as_data
from pyfsfc.outcomes.outcome import Options, Outcome

_USUALLY_EMPTY = 0.25


class Study(NamedTuple):
    """All that a fit starts from: the outcome, and the cohort with only its readings inside the window."""

    outcome: Outcome
    cohort: Cohort
    window: Window
    # All subjects, in the order in which the user gave them.
    given: Data
    # The user's own, for each of the cohort. The cohort's weights also hold those of the outcome.
    sample_weights: Floats
    schema: Schema
    # The cohort's data before the features that never change were made static.
    as_measured: Data
    # If the cohort has a row for each subject and landmark, the subjects whom it was made from.
    unstacked: Cohort | None = None
    # The features that too few of these subjects have. The cohort keeps them, since a fold has its own.
    rare: Sequence[str] = ()

    @property
    def candidates(self) -> Data:
        """The cohort's data without the rare features, if it can drop them."""
        return self.cohort.data.without(self.rare) if self.rare else self.cohort.data

    @property
    def observed(self) -> Cohort:
        """The subjects that a report describes, with the user's weights."""
        return replace(self.cohort, data=self.as_measured, weights=self.sample_weights)


def enrol(
    kind: type[Outcome], options: Options, X: Any, y: Any, groups: Any = None, sample_weight: Any = None
) -> Study:
    """Match a Series by subject and anything else by position, and check that there is something to learn."""
    given = as_data(X)
    moments = [name for name in ("since", "until", "landmark") if name in options]
    options = {**options, **{name: on_local_clock(name, options[name], given.layout) for name in moments}}
    window = Window.of(options.get("since"), options.get("until"), given.clock)
    inside = _within(given, window)
    window = _with_index_window(window, given)
    responses = _responses(kind, options, inside, y)
    cohort = _gathered(inside, responses, groups, sample_weight, add_absent=True)
    weights = pd.Series(cohort.weights, cohort.positions)
    subjects, (outcome, cohort) = cohort, kind.learn(cohort, options)
    window = outcome.narrowed(window)
    rare = rare_features(cut := with_found_codes(cohort.data), options.get("min_prevalence"))
    cohort = replace(cohort, data=composed(cut, rare) if isinstance(cut, Irregular) and cut.counts else cut)
    warn_of_lost_dots(cohort.data.codes, cohort.data.codes)
    _warn_of_unmeasured(cohort.data, given, window, outcome.late_entry_note)
    if given.lost_static:
        warn(
            f"Smoothed curves lack the static variables {listing(given.lost_static)}. To use them, fit to "
            f"the panel itself, and give the smoother as {option('smoother')}."
        )
    measured = cohort.data.without_raw_cells()
    # A feature that never changes is a static variable, unless its readings are to be counted too.
    is_counted = any(VIEWS[view].counts_readings for view in requested_views(options) if view in CHOICES)
    cohort = replace(cohort, data=measured if is_counted else measured.with_invariant_as_static())
    own_weights = np.asarray(weights[cohort.positions], np.float64)
    schema = _schema(given, cohort.data, responses.counted_from)
    schema = replace(schema, rare=rare, n_rowless=int((subjects.positions >= len(given)).sum()))
    unstacked = subjects if schema.is_stacked else None
    return Study(outcome, cohort, window, given, own_weights, schema, measured, unstacked, rare)


def _warn_of_unmeasured(cut: Data, given: Data, window: Window, late_entry_note: str) -> None:
    """In health records some rows always have nothing, so there only a large share is worth a warning."""
    is_usual = cut.codes or given.index_times
    if len(absent := cut.unmeasured()) <= (_USUALLY_EMPTY * len(cut) if is_usual else 0):
        return
    absent = absent if given.index_times else [*dict.fromkeys(absent)]  # Stacked rows repeat their subjects.
    have_others = not set(keys(given.subjects)).difference(keys(given.unmeasured())).isdisjoint(keys(absent))
    where = f" in the window ({window.text(given.clock)})" if have_others else ""
    where = " by a landmark" if have_others and cut.landmarks is not None else where
    remedy = late_entry_note if have_others and not given.index_times else ""
    if is_usual:
        remedy = (
            f" If that is not expected, check the ids, and {option('since')} and {option('until')}.{remedy}"
        )
    warn(
        f"Kept {counted(len(absent), given.row_noun)} with a label but no readings{where}, and gave them "
        f"{stand_in(cut)}: {listing(absent)}.{remedy}"
    )


def stand_in(data: Data) -> str:
    """Say what a subject without any reading is given."""
    has_curves = len(data.measured) > len(data.codes) or not data.codes
    return " and ".join(["the mean curves"] * has_curves + ["an empty list of codes"] * bool(data.codes))


def _with_index_window(window: Window, data: Data) -> Window:
    """Narrow an estimator's window to what the rows kept, so that a model remembers both."""
    if not data.index_times:
        return window
    both = window & (kept := data.index_times.window)
    if wider := [option(end, time) for end, time in window.record().items() if time != getattr(both, end)]:
        warn(
            f"The rows have kept only the readings {kept.text(data.clock)}, so {' and '.join(wider)} has no "
            "effect. Give it to anchored too, which is where the other readings were dropped."
        )
    return both


def _schema(given: Data, cut: Data, counted_from: str | None) -> Schema:
    """Describe the input that new data must match: the given features and times, typed as after the cut."""
    used = set(cut.features)
    unused = tuple(name for name in given.features if name not in used) or cut.layout.unused
    cut = cut.with_layout(unused=unused, followup_from=counted_from or cut.layout.followup_from)
    return replace(
        given.schema,
        features=list(dict.fromkeys([*given.features, *cut.features])),
        layout=cut.layout,
        time_invariant=sorted(cut.time_invariant),
        codes=cut.schema.codes,
        valueless=cut.schema.valueless,
        padded=cut.schema.padded,
        is_stacked=cut.landmarks is not None,
    )


def enrol_new(
    outcome: Outcome, options: Options, data: Data, y: Any, groups: Any, weights: Any, schema: Schema
) -> Cohort:
    """Give the subjects that a fitted model can be scored on, from data that was cut to its window.

    The outcome's ``scored`` has yet to leave out those who are not at risk, and to stack the rest.
    """
    responses = _responses(type(outcome), options, data, y)
    absent = Matcher(data).unknown_ids(responses) if not data.index_times else []
    # A fit keeps the subjects with a label but no rows, so its effects and checks must have them too.
    is_training_data = (len(data), len(absent)) == (schema.n_subjects, schema.n_rowless)
    if absent and schema.codes and not is_training_data:
        warn(
            f"Not scored: {counted(len(absent), 'subject')} with a label but no row ({listing(absent, 5)}). "
            "If they had no code, give each a row with the id alone. If they belong elsewhere, drop their "
            "labels."
        )
    return _gathered(data, responses, groups, weights, bool(absent) and is_training_data)


def by_row(name: str, values: Any, source: Data, cohort: Cohort) -> pd.Series:
    """Match values to ``source`` as ``y`` is, and give them for each row of a cohort made from it."""
    given, matcher = as_given(name, values, source), Matcher(source)
    if matcher.is_by_subject(given):
        ids = pd.Index(keys(cohort.data.subjects))
        rows = matcher.rows(given, added := [*ids.difference(matcher.ids)]).set_axis([*matcher.ids, *added])
        return rows.iloc[:, 0][~rows.index.duplicated()].reindex(ids).reset_index(drop=True)
    return (
        matcher.rows(given).iloc[:, 0].reset_index(drop=True).reindex(cohort.positions).reset_index(drop=True)
    )


def _responses(kind: type[Outcome], options: Options, data: Data, y: Any) -> Given:
    if y is None:
        raise InputError("y is needed: a label for each subject.")
    return y if isinstance(y, Given) else FORMATS[kind.name].convert(y, data, options)


def _gathered(data: Data, responses: Given, groups: Any, weights: Any, add_absent: bool = False) -> Cohort:
    others = as_given_if_any("groups", groups, data), as_given_if_any("sample_weight", weights, data)
    return gather(data, responses, *others, add_absent=add_absent)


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

"""The form that each outcome's response takes in a table, and in Python."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base import limits
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing, option
from pyfsfc.data.dataset import Data
from pyfsfc.data.matching import Given
from pyfsfc.enrolment.events import as_events, event_counts, read_events
from pyfsfc.enrolment.statuses import as_statuses, read_status, status_counts
from pyfsfc.io.cells.numbers import read_numbers
from pyfsfc.io.cells.variables import read_labels
from pyfsfc.io.objects.values import as_labels
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.outcomes.outcome import Options


class ResponseFormat(NamedTuple):
    """How the response ``y`` of one outcome is parsed."""

    # The outcome's name.
    name: str
    # Gives ``y`` from a table, and the names that the user gave for its columns, such as the "target".
    read: Callable[[Records, Options], Any]
    # Gives a row for each subject, from ``y`` in any form that users give. NaN is a missing response.
    convert: Callable[[Any, Data, Options], Given]
    # Gives a few rows of text that show what ``read`` found.
    overview: Callable[[Any], list[tuple[str, str]]]
    # The options of a front end that name its columns, and those that the estimator knows by another name.
    columns: tuple[str, ...] = ("target",)
    synonyms: Mapping[str, str] = {}
    # Whether the response has a value at each time, and not one for each subject.
    is_timed: bool = False


def _read_classes(records: Records, columns: Options) -> pd.Series:
    return read_labels(records, records.table.find(columns["target"]))


def _class_counts(y: pd.Series) -> list[tuple[str, str]]:
    return [(str(label), f"{count:,}") for label, count in y.value_counts().sort_index().items()]


def _read_numbers(records: Records, columns: Options) -> pd.Series:
    column = records.table.find(columns["target"])
    numbers = read_numbers(records.table, column, f"For classes, leave out {option('outcome')}.")
    values = records.per_subject(column, numbers, "A subject has one outcome: correct it.")
    return pd.Series(values, records.ids, name=column.name).dropna()


def _as_numbers(y: Any, data: Data, options: Options) -> Given:
    given = as_labels(y, data)
    column = given.table.iloc[:, 0]
    numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(np.float64)
    if (is_bad := column.notna() & ~(numbers.abs() <= limits.MAGNITUDE)).any():
        raise InputError(
            f"The outcome must hold finite numbers, not {listing(column[is_bad].unique(), 3)}. Correct "
            "that, or for classes use FSFCClassifier."
        )
    return given._replace(table=numbers.to_frame(column.name))


def _number_summary(y: pd.Series) -> list[tuple[str, str]]:
    return [(str(name), f"{value:,.6g}") for name, value in y.describe().items()]


_FORMATS = [
    ResponseFormat("class", _read_classes, lambda y, data, _: as_labels(y, data), _class_counts),
    ResponseFormat("number", _read_numbers, _as_numbers, _number_summary),
    ResponseFormat(
        "survival",
        read_events,
        as_events,
        event_counts,
        ("target", "followup", "entry"),
        {"positive_class": "event"},
    ),
    ResponseFormat("status", read_status, as_statuses, status_counts, is_timed=True),
]
FORMATS = {one.name: one for one in _FORMATS}


def format_for(options: Options) -> ResponseFormat:
    """Give the format of the outcome that the options name, or else the first that takes their columns."""
    named = {column for outcome in _FORMATS for column in outcome.columns if options.get(column)}
    fitting = (one for one in _FORMATS if named <= set(one.columns))
    kind = FORMATS.get(options.get("outcome") or "") or next(fitting)
    for column in named - set(kind.columns):
        raise InputError(
            f"{option(column)} does not apply to {option('outcome', kind.name)}. Leave out one of them."
        )
    return kind

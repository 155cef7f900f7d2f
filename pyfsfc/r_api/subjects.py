"""The subjects that R sends, as a panel or curves with their labels. r-bridge/R/cohort.R is the other end."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import folded, key
from pyfsfc.io.files.r_frames import ROW_NAMES, with_row_names
from pyfsfc.io.panel import Panel, data_of
from pyfsfc.io.tables.conventions import Conventions
from pyfsfc.io.tables.table import Table
from pyfsfc.model.fitted import Model
from pyfsfc.r_api.matrices import Matrices
from pyfsfc.r_api.vectors import to_frame, to_items
from pyfsfc.workflow.predicting import read_new

_SCIENTIFIC = re.compile(r"\d(\.\d+)?e\+\d\d")


class Subjects:
    """The data of one call, with the columns that the user named."""

    def __init__(self, data: dict[str, Any], roles: dict[str, Any]) -> None:
        self._data = data
        self._roles: dict[str, Any] = {
            role: _column_name(role, name) for role, name in roles.items() if name is not None
        }
        self._matrices = None if "table" in data else Matrices.of(data)

    def for_training(self, options: dict[str, Any]) -> Data:
        if self._matrices:
            if given := [*self._roles, *options]:
                raise InputError(
                    f"Only a data frame takes {listing(given)}, and `x` is not one. Leave that out."
                )
            return self._matrices.for_training()
        static = self._static() if isinstance(self._data["static"], dict) else self._data["static"]
        arguments = {"subject": self._subject(), **self._roles, **options}
        return data_of(Panel.from_frame(self._frame(), static=static, **arguments))

    def for_model(self, model: Model) -> Data:
        """Read the features that the model uses, as its training data was read."""
        if self._matrices:
            return self._matrices.for_model(model)
        if model.schema.grids is not None and "subject" not in self._roles:
            raise InputError("The model was fitted on an array. Give one, or name `subject` and `time`.")
        self._roles = {"subject": model.schema.layout.get("subject")} | self._roles
        visits = partial(_table, self._frame, "the data frame")
        people = (
            partial(_table, self._static, "the static frame")
            if isinstance(self._data["static"], dict)
            else None
        )
        return read_new(model.schema, model.used_features, self._roles, visits, people)

    def values(self, given: dict[str, Any] | None) -> Any:
        """Give labels, groups or weights: a Series if they are matched by subject, and else a list."""
        if given is None:
            return None
        values = to_items(given["values"])
        if given["subjects"] is None or not self.has_ids:
            return values
        ids = to_items(given["subjects"])
        if self._matrices:
            return pd.Series(values, ids, dtype=object)
        # A column of visits repeats each subject's value, and may leave it out in some rows.
        pairs = zip(map(self._plain_id, ids), values, strict=True)
        known = dict.fromkeys((key(id_), value) for id_, value in pairs if None not in (id_, value))
        return pd.Series([value for _, value in known], [id_ for id_, _ in known], dtype=object)

    @property
    def has_ids(self) -> bool:
        return self._matrices is None or self._matrices.subjects is not None

    @property
    def is_numbered(self) -> bool:
        """Whether the ids are numbers in R."""
        if self._matrices:
            return False
        table = self._data["table"]
        kinds = {
            folded(name): column["kind"][0]
            for name, column in zip(table["names"], table["columns"], strict=True)
        }
        return kinds.get(folded(self._subject())) == "number"

    def _plain_id(self, id_: Any) -> Any:
        """As a name, R writes the id 100000 as 1e+05."""
        is_rewritten = isinstance(id_, str) and _SCIENTIFIC.fullmatch(id_) and self.is_numbered
        return key(float(id_)) if is_rewritten else id_

    def _frame(self) -> pd.DataFrame:
        frame = to_frame(self._data["table"])
        return with_row_names(frame, [self._roles.get("subject")])

    def _subject(self) -> str:
        if any(column["kind"][0] == "matrix" for column in self._data["table"]["columns"]):
            self._roles["subject"] = self._roles.get("subject") or ROW_NAMES
        if not self._roles.get("subject"):
            raise InputError(
                f"Name the column of ids with `subject`. There are {listing(self._data['table']['names'])}."
            )
        return self._roles["subject"]

    def _static(self) -> pd.DataFrame:
        frame, subject = to_frame(self._data["static"]), self._subject()
        if folded(subject) not in map(folded, frame.columns):
            # Row numbers, even those left by subsetting, could pass for ids and match the wrong subjects.
            if not self._data["static"]["has_text_row_names"][0]:
                raise InputError(
                    f"`static` has neither a column {subject!r} nor ids as row names. Add the column."
                )
            frame.insert(0, subject, [self._plain_id(id_) for id_ in frame.index])
        return frame


def _table(frame: Callable[[], pd.DataFrame], origin: str, _: object, conventions: Conventions) -> Table:
    return replace(Table.from_frame(frame(), origin), conventions=conventions)


def _column_name(role: str, name: Any) -> str:
    if not (isinstance(name, list) and len(name) == 1 and name[0]):
        raise InputError(f"`{role}` must be the name of one column, in quotes.")
    return str(name[0])

"""The subjects that R sends, as a panel or curves with their labels. r-bridge/R/cohort.R is the other end."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing
from pyfsfc.data.irregular import Panel
from pyfsfc.data.keys import folded, key
from pyfsfc.io.curves import Curves
from pyfsfc.io.layouts.assembly import ROLES, Roles
from pyfsfc.io.layouts.rereading import checked_layout, rebuild_panel
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Conventions, Table
from pyfsfc.model.fitted import Model
from pyfsfc.r_api.matrices import Matrices
from pyfsfc.r_api.vectors import to_frame, to_items

_SCIENTIFIC = re.compile(r"\d(\.\d+)?e\+\d\d")


class Subjects:
    """The data of one call, with the columns that the user named."""

    def __init__(self, data: dict[str, Any], roles: dict[str, Any]) -> None:
        self._data = data
        self._roles = {role: _column_name(role, name) for role, name in roles.items() if name is not None}
        self._matrices = None if "table" in data else Matrices.of(data)

    def for_training(self, options: dict[str, Any]) -> Panel | Curves:
        if self._matrices:
            if given := [*self._roles, *options]:
                raise InputError(
                    f"Only a data frame takes {listing(given)}, and `x` is not one. Leave that out."
                )
            return self._matrices.for_training()
        static = self._static() if isinstance(self._data["static"], dict) else self._data["static"]
        arguments = {"subject": self._subject(), **self._roles, **options}
        return Panel.from_frame(to_frame(self._data["table"]), static=static, **arguments)

    def for_model(self, model: Model) -> Panel | Curves:
        """Read the features that the model uses, as its training data was read."""
        if self._matrices:
            return self._matrices.for_model(model)
        if model.form.kind == "array":
            raise InputError(
                "The model was fitted on an array or a list of curves. Give new data in that form."
            )
        layout, given = checked_layout(model.layout), self._roles
        self._roles = {role: layout[role] for role in ROLES if layout[role]} | given
        conventions = Conventions(tuple(layout["missing"]))
        table = Table.from_frame(to_frame(self._data["table"]), "the data frame")
        if not any(role in given or layout[role] in table.names for role in ("feature", "value")):
            # A model trained on a long table reads a wide one too.
            self._roles = {role: name for role, name in self._roles.items() if role in ("subject", "time")}
        records, people = self._records(table, conventions), None
        if isinstance(self._data["static"], dict):
            people = self._records(Table.from_frame(self._static(), "the static frame"), conventions)
        return rebuild_panel(records, Roles(**self._roles), layout, model.sources, people)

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

    def _subject(self) -> str:
        if "subject" not in self._roles:
            raise InputError(
                f"Name the column of ids with `subject`. There are {listing(self._data['table']['names'])}."
            )
        return self._roles["subject"]

    def _records(self, table: Table, conventions: Conventions) -> Records:
        return Records.identify(replace(table, conventions=conventions), self._subject())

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


def _column_name(role: str, name: Any) -> str:
    if not (isinstance(name, list) and len(name) == 1 and name[0]):
        raise InputError(f"`{role}` must be the name of one column, in quotes.")
    return str(name[0])

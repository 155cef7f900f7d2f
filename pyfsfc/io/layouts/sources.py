"""A study's table of readings and its table of subjects, either of which may hold index times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import option
from pyfsfc.data.clock import Window
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.keys import folded
from pyfsfc.data.schema import Schema
from pyfsfc.io.layouts.index_rows import IndexRows, is_moment
from pyfsfc.io.layouts.new_table import rebuild_data
from pyfsfc.io.layouts.options import Choices, Roles
from pyfsfc.io.layouts.training_table import build_data
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.io.tables.table import Names


@dataclass(frozen=True)
class Sources:
    """``index_time`` names a column, which gives the ``rows``, or is one time for every subject.

    The table that has that column has a value for each row, where it would have one for each subject.
    """

    records: Records
    people: Records | None = None
    index_time: str | None = None
    rows: IndexRows | None = None

    @classmethod
    def of(
        cls, records: Records, people: Records | None, index_time: str | None, is_timed: bool = False
    ) -> Self:
        """``is_timed`` says that the outcome has several rows of its table for each index time."""
        found = cls(records, people, index_time)
        if index_time is None or (not found.has(index_time) and is_moment(index_time)):
            return found
        try:
            source = found.table_with(index_time)
        except InputError as error:
            raise InputError(
                f"The index times are missing. {error} Name their column with {option('index_time')}, or "
                f"give {option('index_time', 'now')}."
            ) from None
        return replace(found, rows=IndexRows.in_table(source, index_time, is_timed or source is records))

    @property
    def both(self) -> list[Records]:
        return [self.records, *([self.people] if self.people else [])]

    def has(self, name: str) -> bool:
        return any(name in source.table.names for source in self.both)

    def table_with(self, name: str) -> Records:
        """Give the table that has a column: that of the subjects, if both do."""
        for source in reversed(self.both):
            if name in source.table.names:
                return source
        known = [column.name for source in self.both for column in source.table.columns]
        raise Names(known, "column", " or ".join(source.table.origin for source in self.both)).unknown(name)

    def is_by_row(self, source: Records | None) -> bool:
        return self.rows is not None and source is self.table_with(self.rows.name)

    def read(self, source: Records, reader: Callable[[Records], Any]) -> Any:
        """Read an outcome, groups or folds from one of the tables: by subject, or in the rows' order."""
        if self.rows is None or self.rows.records is None or not self.is_by_row(source):
            return reader(source)
        return self.rows.aligned(reader(self.rows.records))

    def training_data(self, roles: Roles, choices: Choices, window: Window) -> Irregular:
        """``window`` is what each row keeps, if there are index times."""
        if self.index_time is None:
            return build_data(self.records, roles, choices, self.people)
        if choices.from_first_visit:
            raise InputError(f"Give {option('index_time')} or {option('from_first_visit')}, not both.")
        choices = replace(choices, reserved=[*choices.reserved, self.index_time])
        others = [name for name in choices.other_static if folded(name) != folded(self.index_time)]
        if not (self.rows and self.is_by_row(self.people)):
            data = build_data(self.records, roles, replace(choices, other_static=others), self.people)
            return self._anchored(data, window, {})
        data = build_data(self.records, roles, _without(choices, choices.other_static, self.records))
        left_out, table = set(map(folded, choices.exclude)), self.both[-1].table
        columns = {
            name: name for name in (table.find(one).name for one in others if folded(one) not in left_out)
        }
        return self._anchored(data, window, self.rows.variables(columns, choices.categorical))

    def new_data(
        self, roles: Roles, schema: Schema, needed: Sequence[str], window: Window, reads_all: bool = False
    ) -> Irregular:
        """Read the needed features as a model's training data was read."""
        layout = schema.layout
        needed = [name for name in needed if name not in layout.flags or self.has(layout.static[name])]
        if self.index_time is None:
            return rebuild_data(self.records, roles, schema, needed, self.people, window, reads_all)
        if not (self.rows and self.people and self.is_by_row(self.people)):
            data = rebuild_data(
                self.records, roles, schema, needed, self.people, Window(), reads_all or not self.rows
            )
            return self._anchored(data, window, {})
        wanted, names = set(needed), self.people.table.names
        columns = {
            name: column for name, column in layout.static.items() if name in wanted and column in names
        }
        rest = [name for name in needed if name not in columns]
        data = rebuild_data(self.records, roles, schema, rest, None, Window(), reads_all)
        return self._anchored(data, window, self.rows.variables(columns, schema.categories))

    def _anchored(self, data: Irregular, window: Window, variables: dict[str, Any]) -> Irregular:
        if self.rows is None:
            data = data.joined_by([*data.rowless.index])
        return (self.rows or IndexRows.for_everyone(self.index_time, data)).anchor(data, window, variables)


def _without(choices: Choices, names: Sequence[str], records: Records) -> Choices:
    """Give the choices for the table of readings alone, which does not have these variables."""
    gone = {folded(name) for name in names}

    def kept(some: Sequence[str]) -> list[str]:
        return [name for name in some if folded(name) not in gone or name in records.table.names]

    lists: dict[str, Any] = {
        name: kept(getattr(choices, name)) for name in ("categorical", "include", "exclude")
    }
    return replace(choices, other_static=(), **lists)

"""What the user says about the columns that have no role."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pyfsfc.data.keys import folded
from pyfsfc.io.tables.conventions import as_names


@dataclass(frozen=True)
class Choices:
    # Static columns of the table itself, and of the other table.
    static: Sequence[str] = ()
    other_static: Sequence[str] = ()
    categorical: Sequence[str] = ()
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    # Columns that are no feature: the target, the groups, and copies of the other table's columns.
    reserved: Sequence[str] = ()
    from_first_visit: bool = False

    @classmethod
    def of(cls, categorical: object, include: object, exclude: object, from_first_visit: bool) -> Self:
        """Take the arguments as users give them, with one name standing for a list of one."""
        return cls(
            categorical=as_names(categorical),
            include=as_names(include),
            exclude=as_names(exclude),
            from_first_visit=from_first_visit,
        )

    def named_among(self, features: Sequence[str]) -> frozenset[str]:
        named = set(map(folded, (*self.static, *self.other_static, *self.categorical, *self.include)))
        return frozenset(name for name in features if folded(name) in named)

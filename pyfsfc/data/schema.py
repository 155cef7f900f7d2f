"""What the training data looked like, and so what new data must look like."""

from dataclasses import dataclass, field
from typing import Any, Self

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.wording import counted
from pyfsfc.data.clock import CLOCKS
from pyfsfc.data.read_as import describe_reading


def numbered_features(count: int) -> list[str]:
    return [f"x{position}" for position in range(count)]


@dataclass(frozen=True, eq=False)
class Schema:
    features: list[str]
    clock: str
    # An array's times, as (features, times). A table has none.
    grids: Floats | None = None
    # How the data was read, as plain JSON data.
    layout: dict[str, Any] = field(default_factory=dict)
    # Format 1 did not keep it.
    n_subjects: int | None = None
    # The features that were given over time, and count as static.
    steady: list[str] = field(default_factory=list)

    @property
    def read_as(self) -> str | None:
        """Say how an array's axes were taken, or a table's headers and visits."""
        if self.grids is None:
            return describe_reading(self.layout)
        subjects = "subjects" if self.n_subjects is None else counted(self.n_subjects, "subject")
        features, times = map(counted, self.grids.shape, ("feature", "time"))
        return f"The array was read as {subjects} × {features} × {times}."

    @property
    def is_numbered(self) -> bool:
        """Whether the features had no names of their own."""
        return self.grids is not None and self.features == numbered_features(len(self.features))

    @property
    def fitted(self) -> list[str]:
        """The features but for those that were free text inside the window."""
        return [name for name in self.features if name not in self.layout.get("unused", ())]

    @property
    def categories(self) -> set[str]:
        return {*self.layout.get("changing", ()), *self.layout.get("categorical", ())}

    @property
    def undeclared(self) -> list[str]:
        """The columns of a wide table that are static only for never changing inside the window."""
        return self.layout.get("undeclared", [])

    @property
    def declared(self) -> set[str]:
        """The other static variables, which keep a value that was written before the window."""
        return set(self.layout.get("static", ())).difference(self.undeclared)

    @property
    def time_name(self) -> str:
        return self.layout.get("time") or "time"

    def record(self) -> Record:
        return dict(vars(self))

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        features = fields.texts("features")
        grids = fields.rising("grids", len(features), None) if fields.has("grids") else None
        n_subjects = fields.value("n_subjects", int) if fields.has("n_subjects") else None
        steady = fields.texts("steady") if fields.has("steady") else []
        describe_reading(fields.value("layout", dict))  # Damage must show now, and not in a summary.
        return cls(
            features,
            fields.value("clock", str, CLOCKS),
            grids,
            fields.value("layout", dict),
            n_subjects,
            steady,
        )

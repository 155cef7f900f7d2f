"""What the training data looked like, and so what new data must look like."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.wording import counted
from pyfsfc.data.clock import CLOCKS
from pyfsfc.data.layout import Layout

# The keys of the last fields, which older records lack.
_LISTS = ("steady", "codes", "valueless", "padded", "rare")


def numbered_features(count: int) -> list[str]:
    return [f"x{position}" for position in range(count)]


@dataclass(frozen=True, eq=False)
class Schema:
    features: list[str]
    clock: str
    # An array's times, as (features, times). A table has none.
    grids: Floats | None = None
    layout: Layout = field(default_factory=Layout)
    # Format 1 did not keep it.
    n_subjects: int | None = None
    # The features that were given over time, and count as static.
    time_invariant: list[str] = field(default_factory=list)
    # The dated codes, and those of them whose rows had no value rather than a 1.
    codes: list[str] = field(default_factory=list)
    valueless: list[str] = field(default_factory=list)
    # The codes whose rows without a value meant that there was none, as in a wide table.
    padded: list[str] = field(default_factory=list)
    # The features that too few of the subjects had to be tried.
    rare: list[str] = field(default_factory=list)
    # The number of subjects who had an outcome, but no row in the table.
    n_rowless: int = 0
    # Whether there are several landmarks, so that the times of the curves count from a row's own.
    is_stacked: bool = False

    @property
    def curve_clock(self) -> str:
        return "number" if self.is_stacked or self.layout.period_length else self.clock

    @property
    def read_as(self) -> str | None:
        """Say how an array's axes were taken, or a table's headers, visits and codes."""
        if self.grids is None:
            codes = (
                f"Dated codes, which have no values: {counted(len(self.codes), 'feature')}."
                if self.codes
                else ""
            )
            return " ".join(filter(None, [self.layout.describe(), codes])) or None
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
        return [name for name in self.features if name not in self.layout.unused]

    @property
    def candidates(self) -> list[str]:
        """The features from which the model could select."""
        rare = set(self.rare)
        return [name for name in self.features if name not in rare]

    @property
    def categories(self) -> set[str]:
        return {*self.layout.changing, *self.layout.categorical}

    @property
    def time_name(self) -> str:
        return self.layout.time or "time"

    def record(self) -> Record:
        record = vars(self) | {"layout": self.layout.record()}
        record["steady"] = record.pop("time_invariant")
        return record

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        features = fields.texts("features")
        grids = fields.rising("grids", len(features), None) if fields.has("grids") else None
        n_subjects = fields.value("n_subjects", int) if fields.has("n_subjects") else None
        lists: list[Any] = [fields.texts(name) if fields.has(name) else [] for name in _LISTS]
        layout = Layout.from_record(fields.value("layout", dict))
        layout.describe()  # Damage must show now, and not in a summary.
        schema = cls(features, fields.value("clock", str, CLOCKS), grids, layout, n_subjects, *lists)
        return replace(
            schema,
            n_rowless=fields.value("n_rowless", int) if fields.has("n_rowless") else 0,
            is_stacked=fields.has("is_stacked") and fields.value("is_stacked", bool),
        )

    @classmethod
    def from_state(cls, state: Record) -> Self:
        """Take the record in a pickle, which needs no checks."""
        layout, lists = Layout.from_record(state["layout"]), list[Any](state.get(name, []) for name in _LISTS)
        return cls(state["features"], state["clock"], state["grids"], layout, state.get("n_subjects"), *lists)

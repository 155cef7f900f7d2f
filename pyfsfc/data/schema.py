"""What the training data looked like, and so what new data must look like."""

from dataclasses import dataclass, field
from typing import Any, Self

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.data.clock import CLOCKS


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

    @property
    def is_numbered(self) -> bool:
        """Whether the features had no names of their own."""
        return self.grids is not None and self.features == numbered_features(len(self.features))

    @property
    def time_name(self) -> str:
        return self.layout.get("time") or "time"

    def record(self) -> Record:
        return dict(vars(self))

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        features = fields.texts("features")
        grids = fields.rising("grids", len(features), None) if fields.has("grids") else None
        return cls(features, fields.value("clock", str, CLOCKS), grids, fields.value("layout", dict))

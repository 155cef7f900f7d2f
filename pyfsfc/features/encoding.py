"""How one view of one feature becomes a group of scores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.data.access import Lookup
from pyfsfc.features.components import Components
from pyfsfc.features.preparation import Feature, Preparation
from pyfsfc.features.rescaling import Rescaling
from pyfsfc.features.view import View
from pyfsfc.features.views import VIEWS


@dataclass(frozen=True, eq=False)
class Encoder:
    feature: str
    preparation: Preparation | None
    view: View
    components: Components

    @property
    def name(self) -> str:
        return self.view.label(self.feature)

    @property
    def entry(self) -> str:
        return self.view.entry(self.feature)

    @property
    def rescaling(self) -> Rescaling | None:
        return self.preparation.rescaling if self.preparation else None

    @property
    def scale(self) -> str:
        """Name the scale of the readings that the view sees."""
        return self.rescaling.name if self.rescaling else "original"

    @property
    def caption(self) -> str:
        return ", ".join(filter(None, [self.view.caption, self.rescaling.caption if self.rescaling else ""]))

    @property
    def size(self) -> int:
        return len(self.components.variances)

    def truncated(self, size: int) -> Self:
        """Keep the first components only."""
        functions, variances = self.components.functions[:size], self.components.variances[:size]
        return replace(self, components=replace(self.components, functions=functions, variances=variances))

    def rows(self, lookup: Lookup) -> Floats:
        return self.view.rows(Feature(lookup, self.feature, self.preparation))

    def scores(self, rows: Floats) -> Floats:
        """Give (subjects, components). A subject of whom nothing is known is an average one."""
        return np.where(np.isnan(rows[:, :1]), 0, self.components.scores(rows))

    def in_own_units(self, coef: Floats) -> Floats:
        """Turn coefficients of the scores, on the last axis, into effects along the view's axis."""
        components = self.components
        return self.view.in_own_units(coef @ (components.functions / components.scale), components)

    def record(self) -> Record:
        return {
            "feature": self.feature,
            "preparation": self.preparation and self.preparation.record(),
            "view": {"name": self.view.name, **self.view.record()},
            "components": vars(self.components),
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        view = VIEWS[fields.part("view").value("name", str, VIEWS)].from_fields(fields.part("view"))
        preparation = Preparation.from_fields(fields.part("preparation")) if view.needs_preparation else None
        components = _components(fields.part("components"), view.width)
        return cls(fields.value("feature", str), preparation, view, components)


def rows_of(encoders: Sequence[Encoder], lookup: Lookup) -> Iterator[tuple[Encoder, Floats]]:
    """Give each encoder's rows. Neighbours that view one feature read and smooth it once."""
    for name, run in groupby(encoders, key=lambda encoder: encoder.feature):
        views = list(run)
        feature = Feature(lookup, name, next((one.preparation for one in views if one.preparation), None))
        yield from ((encoder, encoder.view.rows(feature)) for encoder in views)


def _components(fields: Fields, width: int) -> Components:
    variances = fields.array("variances", None, least=0)
    mean, scale = fields.array("mean", width), fields.array("scale", width, least=1e-300)
    quadrature = fields.array("quadrature", width, least=0)
    return Components(mean, scale, quadrature, fields.array("functions", len(variances), width), variances)

"""How one view of one feature becomes a group of scores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.runs import positions_by
from pyfsfc.data.access import Lookup
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import Preparation
from pyfsfc.features.rescaling import Rescaling
from pyfsfc.features.view import View
from pyfsfc.features.views import VIEWS

# Features are viewed in blocks of so many values: few enough to stay in the processor's cache, and enough
# that threads seldom wait for the interpreter.
BLOCK_VALUES = 2**20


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

    def rows(self, lookup: Lookup) -> Floats:
        """Give (subjects, width), with NaN for a subject of whom nothing is known."""
        return next(rows_of([self], lookup))[1]

    def scores(self, rows: Floats) -> Floats:
        """Give (subjects, components). A subject of whom nothing is known is an average one."""
        return np.where(np.isnan(rows[:, :1]), 0, self.components.scores(rows))

    @property
    def absent_value(self) -> float:
        """What the row of a subject without readings holds."""
        return 0 if self.view.is_zero_if_absent else np.nan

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


class KnownRows(NamedTuple):
    """One encoder's rows, for the subjects who have any."""

    subjects: Integers
    values: Floats


def rows_of(encoders: Sequence[Encoder], lookup: Lookup) -> Iterator[tuple[Encoder, Floats]]:
    """Give each encoder's rows for all subjects, with NaN where nothing is known."""
    for encoder, (subjects, values) in zip(encoders, known_rows(encoders, lookup), strict=True):
        rows = np.full((len(lookup.data), values.shape[1]), encoder.absent_value, np.float64)
        rows[subjects] = values
        yield encoder, rows


def known_rows(encoders: Sequence[Encoder], lookup: Lookup) -> Iterator[KnownRows]:
    """Give each encoder's rows in turn. A feature is read and smoothed once for all its views."""
    by_feature: dict[str, list[Encoder]] = {}
    for encoder in encoders:
        by_feature.setdefault(encoder.feature, []).append(encoder)
    width = max((sum(one.view.working_width for one in own) for own in by_feature.values()), default=1)
    chunks, found = iter(lookup.chunks([*by_feature], BLOCK_VALUES, width)), dict[Encoder, KnownRows]()
    for encoder in encoders:
        if encoder not in found:
            found.update(_viewed([by_feature[name] for name in next(chunks)], lookup))
        yield found.pop(encoder)


def _viewed(chunk: list[list[Encoder]], lookup: Lookup) -> Iterator[tuple[Encoder, KnownRows]]:
    """Take the encoders of some features, and view in one call those that are alike."""
    preparations = [next((one.preparation for one in own if one.preparation), None) for own in chunk]
    for positions in positions_by(one and one.kind for one in preparations).values():
        names, own = (
            [chunk[place][0].feature for place in positions],
            [preparations[place] for place in positions],
        )
        features = FeatureBlock(lookup, names, [*filter(None, own)])
        places, encoders = zip(
            *((k, one) for k, place in enumerate(positions) for one in chunk[place]), strict=True
        )
        for (kind, _), alike in positions_by(
            (type(one.view), one.view.block_key) for one in encoders
        ).items():
            rows = kind.rows([encoders[k].view for k in alike], features.take(np.take(places, alike)))
            parts = map(KnownRows, rows.features.split(rows.subjects), rows.features.split(rows.values))
            yield from zip((encoders[k] for k in alike), parts, strict=True)


def _components(fields: Fields, width: int) -> Components:
    variances = fields.array("variances", None, least=0)
    mean, scale = fields.array("mean", width), fields.array("scale", width, least=1e-300)
    quadrature = fields.array("quadrature", width, least=0)
    return Components(mean, scale, quadrature, fields.array("functions", len(variances), width), variances)

"""Bent effects: a value acts through a broken line, so that both low and high values can raise a risk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields
from pyfsfc.data.block import Block
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.view import Axis, Bend, Phrases, Trait, View

_TAILS = np.array([0.01, 0.18, 0.5])  # the shares of the subjects that lie beyond the knots, on either side
_CLOSE = 1e-9  # Levels that differ by less than this share of their range are tied.
_HALF_LIFE = 0.25  # of a reading's weight, as a share of the period


@dataclass(frozen=True, eq=False)
class Bent(View):
    """Linear splines of the recent level, which is the mean of the readings with more weight on later ones.

    Each entry of a row rises from 0 to 1 between two ``knots``, so the effect is flat beyond the outer ones.
    """

    name = kind = "bent"
    meaning = "its recent level, with a piecewise linear effect"
    caption = "recent level, bent"
    requirement = "three distinct values"
    quantity = "recent level"
    intricacy, sees_one_value = 7, True
    method = (
        "In the view 'bent', each static number and a mean of each feature's readings that favours the later "
        "ones acted through linear splines, with knots near the percentiles 1, 18, 50, 82 and 99."
    )

    knots: Floats  # on the scale of the readings that it sees
    values: Floats  # the same, in the data's own units
    half_life: float

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        block, views = cls._block(features), list[Self | None]([None] * len(features))
        block = block.take(known := np.flatnonzero(block.features.sizes))
        if not len(known):
            return views
        spans = np.ptp(block.time_ranges, axis=0)
        half_lives = np.where(spans > 0, _HALF_LIFE * spans, 1.0)
        ordered = block.features.split(block.features.sort(_recent_levels(block, half_lives)))
        for place, own, half_life in zip(known.tolist(), ordered, half_lives.tolist(), strict=True):
            rescaling = features.preparations[place].rescaling if cls.needs_preparation else None
            knots = _knots(own)
            values, places = np.unique(rescaling.inverse(knots) if rescaling else knots, return_index=True)
            views[place] = cls(knots[places], values, half_life) if len(values) > 2 else None
        return views

    @staticmethod
    def _block(features: FeatureBlock) -> Block:
        return features.readings

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        block = cls._block(features)
        levels = _recent_levels(block, np.array([view.half_life for view in views]))
        knots = block.features.spread([view.knots for view in views])
        return ViewRows.of(block, ((levels[:, None] - knots[:, :-1]) / np.diff(knots)).clip(0, 1))

    @property
    def width(self) -> int:
        return len(self.knots) - 1

    @property
    def axis(self) -> Axis:
        return Axis(self.values, title=self.quantity)

    @property
    def bend(self) -> Bend:
        return Bend(self.values)

    def as_drawn(self, rows: Floats) -> tuple[Floats, Axis]:
        return np.interp(rows.sum(axis=1), np.arange(len(self.values)), self.values)[:, None], Axis()

    def in_own_units(self, effects: Floats, components: Components) -> Floats:
        """Give what it adds at each knot, against the average subject."""
        rises = effects * components.quadrature
        return rises @ (np.tri(self.width + 1, self.width, -1) - components.mean).T

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        bend = self.bend
        is_high, usual = (np.arange(self.width) >= bend.middle).astype(np.float64), bend.text(bend.middle)
        return [
            Trait(is_high - 1.0, f"A low {self.quantity} goes", per=f" for {bend.text(0)} against {usual}"),
            Trait(is_high, f"A high {self.quantity} goes", per=f" for {bend.text(-1)} against {usual}"),
        ]

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        fields.require(len(knots := fields.rising("knots")) > 2, "knots")
        return cls(knots, fields.rising("values", len(knots)), fields.number("half_life", 1e-300))


class BentNumber(Bent):
    """The same for a static number, which has this view beside its straight one."""

    name = "bent number"
    kind = "number"
    caption = "static number, bent"
    requirement = ""
    quantity = "value"
    is_choice = needs_preparation = False

    @classmethod
    def choice(cls) -> str | None:
        return Bent.name

    @classmethod
    def label(cls, feature: str) -> str:
        return Bent.label(feature)

    @staticmethod
    def _block(features: FeatureBlock) -> Block:
        return features.numbers

    def inputs(self, feature: str) -> list[str] | None:
        ramps = zip(self.knots, np.diff(self.knots), strict=False)
        return [
            f"({feature} - {start:.12g}) / {span:.12g}, limited to the range from 0 to 1"
            for start, span in ramps
        ]


def _recent_levels(block: Block, half_lives: Floats) -> Floats:
    """Give each record's weighted mean. A reading's weight halves with each half-life before the last."""
    records = block.by_record
    ages = records.spread(records.max(block.times)) - block.times
    weights = np.exp2(-ages / block.by_feature.spread(half_lives))
    return records.sum(weights * block.values) / records.sum(weights)


def _knots(ordered: Floats) -> Floats:
    """Each is the mean of three or more neighbouring levels, so that none is a single subject's value."""
    if len(_distinct(ordered)) < 3:
        return np.empty(0)
    windows = np.round(_TAILS * (len(ordered) - 1)).astype(np.int64).clip(1)[:, None] + np.arange(-1, 2)
    low, high = ordered[windows].mean(axis=1), ordered[::-1][windows].mean(axis=1)
    return _distinct(np.sort([*low[:-1], (low[-1] + high[-1]) / 2, *high[:-1]]))


def _distinct(ordered: Floats) -> Floats:
    return ordered[np.diff(ordered, prepend=-np.inf) > _CLOSE * (ordered[-1] - ordered[0])]

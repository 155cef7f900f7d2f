"""Bent effects: a value acts through a broken line, so that both low and high values can raise a risk."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.runs import Runs
from pyfsfc.data.block import Block
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rescaling import Ranks
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.view import Phrases, Trait, View

_SCORES = np.array([-2.3, -0.9, 0, 0.9, 2.3])  # of the knots, as normal scores
_HALF_LIFE = float(os.environ.get("HL", 0.25))  # as a share of the period


@dataclass(frozen=True, eq=False)
class Bent(View):
    name = kind = "bent"
    caption = "recent level"

    knots: Floats
    half_life: float

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        block = cls._block(features)
        firsts, lasts = block.time_ranges
        half_lives = np.where(lasts > firsts, _HALF_LIFE * (lasts - firsts), 1.0)
        found = _knots(_recent_levels(block, half_lives), block.features)
        return [
            cls(knots, life) if len(knots) > 2 else None for knots, life in zip(found, half_lives.tolist())
        ]

    @staticmethod
    def _block(features: FeatureBlock) -> Block:
        return features.readings

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        block = cls._block(features)
        levels = _recent_levels(block, np.array([view.half_life for view in views]))
        return ViewRows.of(block, _ramps(levels, block.features.spread([view.knots for view in views])))

    @property
    def width(self) -> int:
        return len(self.knots) - 1

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return []


class BentNumber(Bent):
    name = kind = "bent number"
    is_choice = needs_preparation = False

    @classmethod
    def choice(cls) -> str | None:
        return Bent.name

    @classmethod
    def label(cls, feature: str) -> str:
        return f"{feature} (bent)"

    @staticmethod
    def _block(features: FeatureBlock) -> Block:
        return features.numbers


def _recent_levels(block: Block, half_lives: Floats) -> Floats:
    records = block.by_record
    ages = records.spread(records.max(block.times)) - block.times
    weights = np.exp2(-ages / block.by_feature.spread(half_lives))
    return records.sum(weights * block.values) / records.sum(weights)


def _knots(levels: Floats, features: Runs) -> list[Floats]:
    return [
        np.unique(one.knots[np.abs(one.scores[:, None] - _SCORES).argmin(axis=0)])
        for one in Ranks.fit(levels, features)
    ]


def _ramps(levels: Floats, knots: Floats) -> Floats:
    return ((levels[:, None] - knots[:, :-1]) / np.diff(knots)).clip(0, 1)

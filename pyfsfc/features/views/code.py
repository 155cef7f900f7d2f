"""A dated code, such as a diagnosis or a drug: whether, how often and how lately a subject had it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.block import Block
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.view import Axis, Phrases, Trait, View

_FEWEST, _LEAST_SHARE, _ENOUGH = 5, 0.001, 50
_PARTS = ("recorded at all", "twice as often", "more lately")


def fewest_subjects(n_subjects: int) -> int:
    """Give the number of subjects who must have a code: one in a thousand, but from 5 to 50."""
    return int(np.clip(np.ceil(_LEAST_SHARE * n_subjects), _FEWEST, _ENOUGH))


@dataclass(frozen=True, eq=False)
class Code(View):
    """A subject with the code has the row (1, log₂ count, recency), and any other has zeros.

    Recency is 2 for a last record at ``end`` or later, and halves for each ``half_life`` before it. The last
    two entries are less their means among those with the code. So the first is the effect of a usual history.
    """

    name = kind = "code"
    caption = "dated code"
    is_choice = needs_preparation = False
    requirement = "more subjects"
    is_zero_if_absent = True
    entry_weights = (1, 0.5, 0.5)
    scaling_power = 0.5

    end: float
    half_life: float
    mean_doublings: float
    mean_recency: float

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        block, runs = features.readings, features.readings.features
        ends = runs.max(lasts := _last_times(block))
        lags = np.nan_to_num(runs.median(runs.spread(ends) - lasts))
        lags = np.where(lags > 0, lags, np.nan_to_num(ends - runs.mean(lasts)))
        half_lives = np.where(runs.min(lasts) < ends, lags, 1.0)
        fields = np.array([ends, half_lives, *map(runs.mean, _histories(block, ends, half_lives))]).T.tolist()
        is_common = _n_persons(block, features.lookup.data.persons) >= fewest_subjects(block.n_subjects)
        return [cls(*own) if suits else None for own, suits in zip(fields, is_common, strict=True)]

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        block, (ends, half_lives, *means) = (
            features.readings,
            np.array([[*vars(one).values()] for one in views]).T,
        )
        histories = _histories(block, ends, half_lives) - block.features.spread(np.transpose(means)).T
        return ViewRows.of(block, np.column_stack([np.ones(len(block.subjects)), *histories]))

    @property
    def axis(self) -> Axis:
        return Axis(parts=_PARTS)

    def kept(self, n_components: float) -> float:
        return len(_PARTS)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        lately = f" for a last record {phrases.moment(self.end, self.half_life)}"
        words = [
            ("Having this code goes", " against not having it"),
            ("Among those who have it, more records go", " for twice as many"),
            ("Among those who have it, a later last record goes", lately),
        ]
        varies = np.abs(components.functions).max(axis=0) > 1e-6
        return [
            # To have the code is to have it with any history, so that is not held equal.
            Trait(shift, subject, per=per, is_adjusted=not shift[0])
            for shift, (subject, per), does in zip(np.eye(len(words)), words, varies, strict=True)
            if does
        ]

    def inputs(self, feature: str) -> list[str] | None:
        recency = (
            f"2 * 0.5 ** (max(0, {self.end:.12g} - t) / {self.half_life:.12g}) - {self.mean_recency:.12g}"
        )
        return [
            f"1 if {feature} was recorded, else 0",
            f"log2(n) - {self.mean_doublings:.12g}, if {feature} was recorded at n times, else 0",
            f"{recency}, if {feature} was last recorded at time t, else 0",
        ]


def _last_times(block: Block) -> Floats:
    return block.times[block.records.offsets[1:] - 1]


def _histories(block: Block, ends: Floats, half_lives: Floats) -> Floats:
    """Give (2, records): the logarithm of each one's count, and its recency."""
    lags = (block.features.spread(ends) - _last_times(block)).clip(0) / block.features.spread(half_lives)
    return np.array([np.log2(block.records.counts), 2 * np.exp2(-lags.clip(max=100))])


def _n_persons(block: Block, persons: Integers | None) -> Integers:
    """Count those who have each code. The rows of one subject count once."""
    if persons is None:
        return block.features.sizes
    return block.features.count(block.features.differs(block.features.sort(persons[block.subjects])))

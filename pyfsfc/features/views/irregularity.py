"""How much the days differ, in data that is folded onto a day. The same goes for any other period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.data.block import Block
from pyfsfc.features.components import Components
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.traits import curve_traits
from pyfsfc.features.view import Axis, Phrases, Trait, View
from pyfsfc.smoothing.folding import binned

_N_BINS = 24
_FLOOR_SHARE = 0.01  # of the mean variance. It keeps the logarithm finite where all days are alike.


@dataclass(frozen=True, eq=False)
class Irregularity(View):
    """The logarithm of the standard deviation between days, of the mean around each hour of the day."""

    name = kind = "irregularity"
    meaning = "how much its periods differ from each other"
    caption = "differences between days or weeks"
    intricacy = 1
    higher = "Larger differences between days or weeks"
    requirement = "a `period=`, and readings in at least two periods"
    method = (
        "Irregularity was the logarithm of the standard deviation between a subject's periods, of the mean "
        "reading in each 24th of the period."
    )

    times: Floats
    floor: float

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        if not (length := features.lookup.data.layout.period_length):
            return [None] * len(features)
        block, times = features.readings, np.linspace(0, length, _N_BINS + 1)
        variances = _variances(block, length).mean(axis=1)
        is_known = ~np.isnan(variances)
        means = block.features.where(is_known).mean(variances[is_known])
        return [cls(times, _FLOOR_SHARE * mean) if mean > 1e-290 else None for mean in means.tolist()]

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        block = features.readings
        variances = _variances(block, views[0].times[-1])
        logs = np.log(variances + block.features.spread([[view.floor] for view in views])) / 2
        is_known = ~np.isnan(logs[:, 0])
        known = block.with_records(block.records.where(block.by_record.spread(is_known)))
        return ViewRows.of(known, logs[is_known][:, np.arange(_N_BINS + 1) % _N_BINS])

    @property
    def axis(self) -> Axis:
        return Axis(self.times)

    def traits(self, components: Components, phrases: Phrases) -> list[Trait]:
        return curve_traits(self.times, phrases, self.higher, " in those differences")


def _variances(block: Block, length: float) -> Floats:
    """Give (records, bins), with bins centred on the hours. One that fewer than two periods have gets the
    record's mean, and a record with no other bin is NaN.
    """
    periods, bins, _ = binned(block.times + length / _N_BINS / 2, length, _N_BINS)
    starts = np.flatnonzero(block.by_record.differs(periods * _N_BINS + bins))
    means = np.add.reduceat(block.values, starts) / np.diff(starts, append=len(bins)) if len(bins) else bins
    cells, size = block.by_record.index[starts] * _N_BINS + bins[starts], len(block.records) * _N_BINS
    counts = np.bincount(cells, minlength=size)
    deviations = means - (np.bincount(cells, means, size) / counts.clip(1))[cells]
    variances = (np.bincount(cells, deviations**2, size) / (counts - 1).clip(1)).reshape(-1, _N_BINS)
    is_known = (counts > 1).reshape(-1, _N_BINS)
    usual = variances.sum(axis=1) / np.where(is_known.any(axis=1), is_known.sum(axis=1), np.nan)
    return np.where(is_known, variances, usual[:, None])

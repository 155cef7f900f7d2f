"""What the views of a feature's power share: squares of its readings at even steps, on a log scale."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.runs import positions_by
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.sampling import Sampling, Signal
from pyfsfc.features.signal_view import SignalView


@dataclass(frozen=True, eq=False)
class LogPower(SignalView):
    """``floor`` is added to the power, so that a flat stretch has a moderate logarithm."""

    resolution = 1e-3  # of the logarithm. Readings in single precision can be off by a tenth of it.
    # The floor, as a share of the usual power at the weakest point.
    floor_share: ClassVar[float]

    floor: float

    @staticmethod
    @abstractmethod
    def power(signal: Signal) -> Floats:
        """Give (records, points) of squares."""

    @classmethod
    def fit(cls, features: FeatureBlock, settings: FeatureSettings) -> Sequence[Self | None]:
        found: list[Self | None] = [None] * len(features)
        for sampling, positions in positions_by(features.samplings).items():
            if sampling is not None:
                rows = cls._powers(features.take(positions), sampling)
                for position, powers in zip(positions, rows.features.split(rows.values), strict=True):
                    found[position] = cls(sampling, cls._floor(powers))
        return found

    @classmethod
    def _powers(cls, features: FeatureBlock, sampling: Sampling) -> ViewRows:
        signal = features.signal(sampling)
        return ViewRows.among(features.readings, signal.is_known, cls.power(signal)[signal.is_known])

    @classmethod
    def _floor(cls, powers: Floats) -> float:
        weakest, mean = np.median(powers, axis=0).min(), powers.mean()
        return max(float(cls.floor_share * weakest if weakest > 1e-12 * mean else 1e-4 * mean), 1e-300)

    @classmethod
    def rows(cls, views: Sequence[Self], features: FeatureBlock) -> ViewRows:
        rows = cls._powers(features, views[0].sampling)
        return rows._replace(
            values=np.log(rows.values + rows.features.spread([[view.floor] for view in views]))
        )

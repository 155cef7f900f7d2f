"""What the views of a feature's power share: squares of its readings at even steps, on a log scale."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.features.preparation import Feature, FeatureSettings
from pyfsfc.features.sampling import LEAST_READINGS, Sampling, Signal
from pyfsfc.features.view import View


@dataclass(frozen=True, eq=False)
class LogPower(View):
    """``floor`` is added to the power, so that a flat stretch has a moderate logarithm."""

    requirement = f"{LEAST_READINGS} readings of a typical subject"
    resolution = 1e-3  # of the logarithm. Readings in single precision can be off by a tenth of it.
    # The floor, as a share of the usual power at the weakest point.
    floor_share: ClassVar[float]

    sampling: Sampling
    floor: float

    @staticmethod
    @abstractmethod
    def power(signal: Signal) -> Floats:
        """Give (subjects, points) of squares."""

    @classmethod
    def fit(cls, feature: Feature, settings: FeatureSettings) -> Self | None:
        if (sampling := feature.sampling) is None:
            return None
        signal = feature.signal(sampling)
        powers = cls.power(signal)[signal.is_known]
        weakest, mean = np.median(powers, axis=0).min(), powers.mean()
        floor = cls.floor_share * weakest if weakest > 1e-12 * mean else 1e-4 * mean
        return cls(sampling, max(float(floor), 1e-300))

    def rows(self, feature: Feature) -> Floats:
        signal = feature.signal(self.sampling)
        return np.where(signal.is_known[:, None], np.log(self.power(signal) + self.floor), np.nan)

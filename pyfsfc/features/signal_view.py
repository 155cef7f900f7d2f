"""What the views of fine detail share: they read a feature at even steps, and not its smooth curve."""

from collections.abc import Hashable
from dataclasses import dataclass

from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.sampling import LEAST_READINGS, Sampling
from pyfsfc.features.view import View

_WIDEST_ROW = 64  # of most of these views


@dataclass(frozen=True, eq=False)
class SignalView(View):
    requirement = f"{LEAST_READINGS} readings of a typical subject"

    sampling: Sampling

    @classmethod
    def training_widths(cls, features: FeatureBlock) -> list[int]:
        """One long record makes the signals of all subjects long."""
        return [max(sampling.length, _WIDEST_ROW) if sampling else 0 for sampling in features.samplings]

    @property
    def block_key(self) -> Hashable:
        return self.sampling

    @property
    def working_width(self) -> int:
        return max(self.width, self.sampling.length)

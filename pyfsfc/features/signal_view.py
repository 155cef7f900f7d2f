"""What the views of fine detail share: they read a feature at even steps, and not its smooth curve."""

from collections.abc import Hashable
from dataclasses import dataclass

from pyfsfc.features.sampling import LEAST_READINGS, Sampling
from pyfsfc.features.view import View


@dataclass(frozen=True, eq=False)
class SignalView(View):
    requirement = f"{LEAST_READINGS} readings of a typical subject"
    needs_signal = True

    sampling: Sampling

    @property
    def block_key(self) -> Hashable:
        return self.sampling

    @property
    def working_width(self) -> int:
        return max(self.width, self.sampling.length)

"""What a set of scores is conditioned on: the covariates alone, or all other scores too."""

from typing import NamedTuple, Self

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.inference.distillation import RidgeResiduals, ScoreSets, without_rounding

_MOST_EXPLAINED = 0.6
_JUDGED = 2  # leading axes of a set
_LEAST_OWN = 1e-3  # the share of its variance that a score must have to itself


class Conditioning(NamedTuple):
    """A ridge leaves some of its regressors in the residuals, as the lasso does in those of the outcome.

    Together that would confirm a near copy of a true feature, or a composite of several. So a set that the
    shortlisted features largely explain is regressed on them almost without a penalty. For the other sets
    that would only cost power.
    """

    alone: RidgeResiduals
    on_shortlist: RidgeResiduals
    on_all: RidgeResiduals
    on_both: RidgeResiduals
    spare: float  # the share of the degrees of freedom that the shortlist leaves

    @classmethod
    def of(cls, ridge: RidgeResiduals, covariates: Floats, shortlist: Floats) -> Self:
        alone, on_all = RidgeResiduals().given(covariates), ridge.given(covariates)
        spare = 1 - len(shortlist) / max(1, covariates.shape[1] - len(covariates))
        return cls(alone, alone.with_shortlist(shortlist), on_all, on_all.with_shortlist(shortlist), spare)

    def residuals(self, sets: ScoreSets) -> tuple[Floats, Floats]:
        """Give (sets, directions, subjects) given the covariates, and given all else."""
        alone = without_rounding(self.alone.of_sets(sets))
        left = self.on_shortlist.of_sets(sets._replace(axes=sets.axes[:, :_JUDGED]))
        before, after = (np.square(one).sum(axis=2) for one in (alone[:, :_JUDGED], left))
        is_explained = (after < (1 - _MOST_EXPLAINED) * self.spare * before).any(axis=1)
        added = np.empty_like(alone)
        for chosen, regression in ((is_explained, self.on_both), (~is_explained, self.on_all)):
            if chosen.any():
                added[chosen] = regression.of_sets(sets.take(chosen))
        return alone, without_rounding(added, _LEAST_OWN) * alone.any(axis=2, keepdims=True)

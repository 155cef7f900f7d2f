"""Taking a feature's near copies out of it exactly, before it is tested.

A ridge leaves some of the copies in a feature's residuals, and the lasso leaves some of their effect in the
outcome's. Together that would confirm every copy of a true feature.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import orth
from sklearn.utils.extmath import randomized_svd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.runs import positions_by
from pyfsfc.inference.distillation import WeightedScores, without_rounding

_MOST_SHARE = 0.15  # columns for each subject: of the selected copies, and again of what all copies share
_MOST_SHARED = 10  # principal components
_CACHED = 16  # clusters


class Copies:
    """``features`` has each one's groups of the design, and ``clusters`` a number that near copies share."""

    def __init__(self, scores: WeightedScores, features: Sequence[Integers], clusters: Integers) -> None:
        self._scores, self._features, self._clusters = scores, features, clusters
        self._members = {
            cluster: own for cluster, own in positions_by(clusters.tolist()).items() if len(own) > 1
        }
        self._most = max(1, int(_MOST_SHARE * scores.design.n_subjects))
        self._shared = lru_cache(_CACHED)(self._principal_components)

    def in_order(self, places: Integers) -> Integers:
        """Put the members of a cluster next to each other, so that it is decomposed once."""
        return places[np.argsort(self._clusters[places], kind="stable")]

    def remove(self, place: int, rows: Floats, selected: Integers, covariates: Floats) -> None:
        """Project a feature's ``rows``, in place, off what its copies share and off the ``selected`` ones."""
        if (cluster := int(self._clusters[place])) not in self._members:
            return
        design, (groups, loadings, components) = self._scores.design, self._shared(cluster)
        is_own = np.isin(groups, self._features[place]).repeat(design.sizes[groups])
        shared = components - loadings[:, is_own] @ self._scores[design.columns_of(groups)[is_own]]
        copies = selected[np.isin(selected, groups)]
        copies = copies[np.cumsum(design.sizes[copies]) <= self._most]
        shared /= np.linalg.norm(components, axis=1).max()
        basis = orth(np.vstack([covariates, self._scores.basis(copies), shared]).T, 1e-6)
        rows -= rows @ basis @ basis.T
        without_rounding(rows)

    def _principal_components(self, cluster: int) -> tuple[Integers, Floats, Floats]:
        """Give the cluster's groups, the loadings of their columns, and (components, subjects)."""
        design = self._scores.design
        groups = np.concatenate([self._features[place] for place in self._members[cluster]])
        rows, spreads = self._scores[columns := design.columns_of(groups)], np.sqrt(design.squares[columns])
        count = min(_MOST_SHARED, self._most, -(-len(columns) // len(self._members[cluster])))
        loadings = randomized_svd(rows * spreads[:, None], count, random_state=0)[0].T * spreads
        return groups, loadings, loadings @ rows

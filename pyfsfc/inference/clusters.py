"""Sets of features that are near copies of each other. The outcome plays no part."""

import numpy as np
from scipy.linalg import clarkson_woodruff_transform

from pyfsfc.base.arrays import Floats, Integers, Singles
from pyfsfc.inference.distillation import BLOCK_VALUES, WeightedScores

LEAST_CORRELATION = 0.7
_SKETCH = 400  # More subjects are summed into so many, at random. That moves a correlation of 0.7 by 0.025.


def near_copies(scores: WeightedScores, columns: Integers) -> Integers:
    """Take a leading column for each feature, and give for each the position of its cluster's centre.

    A cluster starts from the feature with the most close neighbours. It takes them, and then the features
    that are close to their mean. So unlike single linkage it makes no chains, and it needs no matrix of all
    pairs.
    """
    rows = np.vstack([*map(_directions, scores.blocks(columns))])
    n_neighbours, centres = _count_neighbours(rows), np.arange(len(rows))
    is_free = np.ones(len(rows), dtype=bool)
    for centre in np.argsort(-n_neighbours, kind="stable")[: np.count_nonzero(n_neighbours)].tolist():
        if not is_free[centre]:
            continue
        correlations = rows @ rows[centre]
        is_member = is_free & (np.abs(correlations) >= LEAST_CORRELATION)
        if is_member.sum() > 2:
            mean = np.sign(correlations[is_member]) @ rows[is_member]
            is_member |= is_free & (np.abs(rows @ mean) >= LEAST_CORRELATION * np.linalg.norm(mean))
        if is_member.sum() > 1:
            centres[is_member], is_free[is_member] = centre, False
    return centres


def _directions(block: Floats) -> Singles:
    if block.shape[1] > _SKETCH:
        block = clarkson_woodruff_transform(block.T, _SKETCH, 0).T
    return (block / np.linalg.norm(block, axis=1, keepdims=True).clip(1e-300)).astype(np.float32, order="C")


def _count_neighbours(rows: Singles) -> Integers:
    counts, step = np.zeros(len(rows), np.int64), max(64, 4 * BLOCK_VALUES // len(rows))
    for start in range(0, len(rows), step):
        products = rows[start : start + step] @ rows[start:].T
        is_close = np.abs(products, out=products) >= LEAST_CORRELATION
        first, second = np.divmod(np.flatnonzero(is_close), len(rows) - start)
        ends = np.concatenate([first[first < second], second[first < second]])
        counts[start:] += np.bincount(ends, minlength=len(rows) - start)
    return counts

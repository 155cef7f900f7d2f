"""Groups of scores, and learning those of one view from a block of features."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.runs import Runs, positions_by
from pyfsfc.features.components import Decomposition, decompose_factored
from pyfsfc.features.encoding import Encoder
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import Preparation
from pyfsfc.features.rows import ViewRows
from pyfsfc.features.sparse_components import decompose_sparse
from pyfsfc.features.view import View
from pyfsfc.smoothing.grids import check_curve_memory
from pyfsfc.solver.storage import SparseColumns


class ScoreGroups(NamedTuple):
    """``columns`` is (scores, subjects), with the group of each encoder in turn."""

    encoders: list[Encoder]
    columns: Floats | SparseColumns


def learn_view(features: FeatureBlock, views: Sequence[View], n_components: float) -> Iterator[ScoreGroups]:
    """Decompose the rows of views with one ``block_key``. A feature without useful scores gets no group."""
    kind, n_subjects, n_kept = type(views[0]), len(features.lookup.data), views[0].kept(n_components)
    if kind.is_zero_if_absent:
        yield _learn_sparse(features, views)
        return
    check_curve_memory(n_subjects, 1, views[0].width)
    rows, quadrature = kind.training_rows(views, features), kind.quadrature(views)
    for n_rows, positions in positions_by(_rounded_up(rows.features.sizes, n_subjects).tolist()).items():
        if not n_rows:
            continue
        table = (own := rows.take(positions)).filled(n_rows)
        if own.basis is None:
            found = kind.decompose(table, quadrature[positions], n_kept, n_subjects)
        else:
            found = decompose_factored(table, own.basis, quadrature[positions], n_kept, n_subjects)
        if kind.resolution:
            found.ranks[np.ptp(table, axis=1).max(axis=1) < kind.resolution] = 0
        preparations = features.preparations if kind.needs_preparation else [None] * len(features)
        labels = [(features.names[place], preparations[place], views[place]) for place in positions.tolist()]
        yield groups_of(found, labels, own, n_subjects)


def _learn_sparse(features: FeatureBlock, views: Sequence[View]) -> ScoreGroups:
    kind, n_subjects = type(views[0]), len(features.lookup.data)
    rows, weights = kind.rows(views, features), np.array(kind.entry_weights, np.float64)
    found, columns = decompose_sparse(rows, weights, kind.scaling_power, n_subjects)
    parts = zip(features.names, views, found, strict=True)
    return ScoreGroups([Encoder(name, None, view, own) for name, view, own in parts if own], columns)


def groups_of(
    found: Decomposition,
    labels: Sequence[tuple[str, Preparation | None, View]],
    rows: ViewRows | None,
    n_subjects: int,
) -> ScoreGroups:
    """Keep the informative features. ``labels`` has the other fields of each one's encoder.

    Without ``rows``, every subject has one. The scores are a sparse matrix if some subjects have none.
    """
    features = Runs.of(np.full(len(labels), n_subjects)) if rows is None else rows.features
    ranks = found.ranks * _is_informative(found, features)
    parts = zip(labels, found.components(), ranks.tolist(), strict=True)
    encoders = [Encoder(*label, components) for label, components, rank in parts if rank]
    scores = found.scores[np.arange(found.scores.shape[1]) < ranks[:, None]]
    if rows is None or features.common_size == n_subjects:
        return ScoreGroups(encoders, scores)
    columns, places = features.take(np.arange(len(ranks)).repeat(ranks))
    values = scores[np.arange(scores.shape[1]) < columns.sizes[:, None]]
    stored = csr_array((values, rows.subjects[places], columns.offsets), (len(scores), n_subjects))
    return ScoreGroups(encoders, SparseColumns.of(stored))


def _rounded_up(counts: Integers, most: int) -> Integers:
    """Round up by at most a quarter, so that features with about as many rows are decomposed together."""
    steps = 2 ** (np.frexp(counts)[1].astype(np.int64) - 3).clip(0)
    return np.minimum(-(-counts // steps) * steps, most)


def _is_informative(found: Decomposition, features: Runs) -> Flags:
    """A group is of no use if it is constant, or sets only one subject apart."""
    is_informative, single = found.ranks > 1, np.flatnonzero(found.ranks == 1)
    if len(single):
        runs = Runs.of(features.sizes[single])
        scores = found.scores[single, 0][np.arange(found.scores.shape[2]) < runs.sizes[:, None]]
        medians = runs.at(runs.sort(scores), runs.sizes // 2)
        is_informative[single] = runs.count(np.abs(scores - runs.spread(medians)) > 1e-9) > 1
    return is_informative

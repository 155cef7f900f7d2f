"""Principal components of views in which a subject without readings has a row of zeros.

Only the other subjects' rows are ever held. Centring would fill in the zeros, so it is left to a shift of
each column of scores.
"""

import numpy as np
from scipy.sparse import csr_array

from pyfsfc.base.arrays import Floats
from pyfsfc.features.components import Components
from pyfsfc.features.rows import ViewRows
from pyfsfc.solver.storage import SparseColumns

_LEAST_VARIANCE = 1e-9  # The entries of such rows are about 1, so a smaller variance is rounding error.


def decompose_sparse(
    rows: ViewRows, weights: Floats, power: float, n_subjects: int
) -> tuple[list[Components | None], SparseColumns]:
    """Give each feature's components, or None for a constant, and all their scores in turn.

    The entries are multiplied by ``weights``, and divided by their pooled standard deviation to this
    ``power``. A power of 1 standardises. A lower one leaves a rare feature small, so it is shrunk more.
    """
    runs, values = rows.features, rows.values * weights
    means = np.array([runs.sum(column) for column in values.T]).T / n_subjects
    products = np.array([[runs.sum(first * second) for first in values.T] for second in values.T]).T
    variances, vectors = np.linalg.eigh(products / n_subjects - means[:, :, None] * means[:, None])
    variances, functions = variances[:, ::-1], vectors.mT[:, ::-1]
    functions = functions * np.sign(np.take_along_axis(functions, np.abs(functions).argmax(2)[..., None], 2))
    is_kept = variances * n_subjects > _LEAST_VARIANCE * runs.sizes[:, None]
    scales = variances.sum(axis=1).clip(1e-300)[:, None] ** (power / 2)
    features, loadings = np.nonzero(is_kept)[0], (functions / scales[:, None])[is_kept]
    columns, places = runs.take(features)
    scores = np.einsum("ew,ew->e", values[places], columns.spread(loadings))
    stored = csr_array((scores, rows.subjects[places], columns.offsets), (len(features), n_subjects))
    parts = zip(means / weights, scales / weights, functions, variances / scales**2, is_kept, strict=True)
    found = [
        Components(mean, scale, np.ones(len(weights)), own[kept], spreads[kept]) if kept.any() else None
        for mean, scale, own, spreads, kept in parts
    ]
    return found, SparseColumns.of(stored, -np.einsum("cw,cw->c", means[features], loadings))

"""Each selected feature's joint effect size over its views, and the features that are proxies for it."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.runs import Runs
from pyfsfc.base.workers import progress_bar, single_threaded_blas
from pyfsfc.features.encoding import Encoder
from pyfsfc.model.fitted import Term, by_entry
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.selection.proxies import multiple_correlations
from pyfsfc.solver.design import Design

_MOST_PROXIES = 3
_VALUES_AT_ONCE = 2**21  # contributions times the columns of the design, or times the subjects
_LEAST_PAGED = 32  # contributions for one pass over a design on disk

Overlaps = tuple[dict[str, float], dict[str, dict[str, float]]]


def overlaps(
    outcome: Outcome,
    terms: list[Term],
    design: Design,
    encoders: Sequence[Encoder],
    n_threads: int,
    verbose: bool,
) -> Overlaps:
    """Give a model's ``joint_sizes`` and ``proxies``. Group ``j + 1`` of the design is ``encoders[j]``."""
    groups = {encoder.name: group for group, encoder in enumerate(encoders, start=1)}
    entries, selected = ["", *(encoder.entry for encoder in encoders)], [*by_entry(terms).items()]
    size = max(
        _LEAST_PAGED if design.is_paged else 1,
        _VALUES_AT_ONCE // max(design.n_columns, design.n_subjects),
    )
    parts = [dict(selected[start : start + size]) for start in range(0, len(selected), size)]
    found: Overlaps = {}, {}
    with single_threaded_blas, ThreadPoolExecutor(1 if design.is_paged else n_threads) as pool:
        results = pool.map(partial(_overlaps, outcome, design, groups, entries), parts)
        for sizes, proxies in progress_bar("Finding proxies" if verbose else None, len(parts), results):
            found[0].update(sizes)
            found[1].update(proxies)
    return found


def _overlaps(
    outcome: Outcome,
    design: Design,
    groups: dict[str, int],
    entries: list[str],
    selected: dict[str, list[Term]],
) -> Overlaps:
    sizes, leading, shares = {}, [], np.full(design.n_subjects, 1 / design.n_subjects)
    for name, own in selected.items():
        columns = design.dense(design.columns_of(np.array([groups[term.encoder.name] for term in own])))
        added = columns.T @ np.vstack(
            [one for term in own for one in (term.coef, term.trend) if one is not None]
        )
        # Of several outputs, take the first principal component.
        leading.append(
            added[:, 0] if added.shape[1] == 1 else added @ np.linalg.eigh(added.T @ added)[1][:, -1]
        )
        if len(own) > 1:
            sizes[name] = outcome.effect_size(shares, added)
    rows, others, correlations = multiple_correlations(design, np.array(leading))
    order = np.lexsort((others, -correlations, rows))
    by_row = Runs.of(np.bincount(rows, minlength=len(selected)))
    ranked = zip(selected, by_row.split(others[order]), by_row.split(correlations[order]), strict=True)
    proxies = {name: _strongest(name, map(entries.__getitem__, own), values) for name, own, values in ranked}
    return sizes, {name: best for name, best in proxies.items() if best}


def _strongest(name: str, others: Iterable[str], correlations: Floats) -> dict[str, float]:
    """Give the first few other features of a ranking, each by its best view. The intercept has no name."""
    best: dict[str, float] = {}
    for other, correlation in zip(others, correlations, strict=True):
        if other not in (name, ""):
            best.setdefault(other, float(correlation))
        if len(best) == _MOST_PROXIES:
            break
    return best

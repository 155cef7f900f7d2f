"""Each selected feature's joint effect size over its views, and the features that are proxies for it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.features.encoding import Encoder
from pyfsfc.model.fitted import Term, by_entry
from pyfsfc.outcomes.outcome import Outcome
from pyfsfc.selection.proxies import multiple_correlations
from pyfsfc.solver.design import Design

_MOST_PROXIES = 3


def overlaps(
    outcome: Outcome, terms: list[Term], design: Design, encoders: Sequence[Encoder]
) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Give a model's ``joint_sizes`` and ``proxies``. Group ``j + 1`` of the design is ``encoders[j]``."""
    groups = {encoder.name: group for group, encoder in enumerate(encoders, start=1)}
    sizes, leading, shares = {}, {}, np.full(design.n_subjects, 1 / design.n_subjects)
    for name, own in by_entry(terms).items():
        columns = design.columns_of(np.array([groups[term.encoder.name] for term in own]))
        added = design.columns[columns].T @ np.vstack([term.coef for term in own])
        design.release()
        # Of several outputs, take the first principal component.
        leading[name] = added @ np.linalg.eigh(added.T @ added)[1][:, -1]
        if len(own) > 1:
            sizes[name] = outcome.effect_size(shares, added)
    if not leading:
        return {}, {}
    entries = pd.Index([encoder.entry for encoder in encoders])
    found = multiple_correlations(design, np.array(list(leading.values())))[:, 1:]
    proxies = {
        name: _strongest(row * (entries != name), entries) for name, row in zip(leading, found, strict=True)
    }
    return sizes, {name: others for name, others in proxies.items() if others}


def _strongest(row: Floats, entries: pd.Index) -> dict[str, float]:
    """Give the features with the highest correlations in ``row``, each by its best view."""
    best: dict[str, float] = {}
    for place in np.argsort(-row, kind="stable")[: np.count_nonzero(row)]:
        best.setdefault(entries[place], float(row[place]))
    return dict(list(best.items())[:_MOST_PROXIES])

"""The held-out score against the size of the panel, and the smallest panel that does about as well as any."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyfsfc.base.arrays import Integers
from pyfsfc.metrics.bootstrap import Bootstrap
from pyfsfc.metrics.measures import Measure, Z
from pyfsfc.metrics.performance import difference, estimates
from pyfsfc.report.evidence import SizeCurve, SizeScore

_LADDER = (1, 2, 3, 5, 10, 20, 50, 100)
Size = int | None  # a value of max_features


def sizes_around(max_features: Size | str) -> list[Size]:
    """Give the sizes to score beside a model's own, in order. Without a given limit there are none."""
    return (
        []
        if max_features is None or isinstance(max_features, str)
        else [*sorted({*_LADDER, max_features}), None]
    )


def size_curve(
    measures: Mapping[Size, Measure],
    counts: Mapping[Size, Sequence[int]],
    own: Size | str,
    resamplings: Sequence[Bootstrap],
    strata: Integers,
) -> SizeCurve:
    """``counts`` has how many features each fold selected. A size that limits no fold is left out."""
    shown = [size for size in measures if size in (None, own) or not _is_slack(size, counts)]
    figures = estimates([measures[size] for size in shown], resamplings, strata)
    best = int(np.argmax(np.nan_to_num([one["value"] for one in figures], nan=-np.inf)))
    losses = estimates(
        [difference(measures[shown[best]], measures[size]) for size in shown], resamplings, strata
    )
    # Within one standard error of the paired difference, and shown to predict at all
    is_near = [
        loss["value"] <= (loss["high"] - loss["low"]) / 2 / Z and figure["low"] > figure["chance"]
        for loss, figure in zip(losses, figures, strict=True)
    ]
    return SizeCurve(
        scores=[
            SizeScore(size=size, n_selected=float(np.mean(counts[size])), figure=figure)
            for size, figure in zip(shown, figures, strict=True)
        ],
        best=best,
        smallest=is_near.index(True) if any(is_near) else None,
    )


def _is_slack(size: int, counts: Mapping[Size, Sequence[int]]) -> bool:
    return size >= max(counts[None])

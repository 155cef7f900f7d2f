"""Counts whose totals go with the outcome, as when the cases were sequenced more deeply."""

from collections.abc import Iterator

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.wording import option
from pyfsfc.data.block import BLOCK_READINGS, Block
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.diagnostics.association import Contrast, lowest_group
from pyfsfc.diagnostics.check import Check
from pyfsfc.diagnostics.feature_summary import Context
from pyfsfc.diagnostics.finding import Alert, Finding
from pyfsfc.diagnostics.record_ends import RecordEnds

_FEWEST_FEATURES, _SAMPLED = 10, 16
_LEAST_AUC, _LEVEL, _LEAST_RATIO = 0.6, 2e-3, 1.1
# Of the features that differ, the share that must be lower too. A few markers can move a total by themselves.
_MOST_FEATURES = 0.75
# Of a composition, totals that differ by this factor are depth, whichever features follow them.
_PLAIN_RATIO = 2
# With fewer zeros than this, shares say nothing of the depth.
_FEW_ZEROS = 0.01
# In a plain table, whole numbers with a smaller total are more likely to be the items of a questionnaire.
_FEWEST_READS = 500


class Depth(Check):
    kind = "depth"

    def conclude(self, alerts: list[Alert], ends: RecordEnds, data: Data, context: Context) -> Finding | None:
        if (data.layout.composition and context.is_linear) or not (alert := unequal_depth(data, context)):
            return None
        if data.layout.composition and _share_of_zeros(data) < _FEW_ZEROS:
            return None
        return Finding.of(self.kind, [alert], self.remedy([alert], data), features=())

    def remedy(self, alerts: list[Alert], data: Data) -> str:
        if data.layout.composition:
            return (
                "The shares allow for sequencing depth on average, but they are noisier in shallow "
                "samples, and with other views and scales the model can predict the outcome from that "
                f"noise. Keep to {option('views', 'level')} and {option('rescale', None)}."
            )
        table = "" if data.from_table else "read them as a table with "
        return (
            "If the totals reflect the depth of sequencing, any feature can pass for a marker. To compare "
            f"shares instead, {table or 'give '}{option('composition', 'clr')} or "
            f"{option('composition', 'cpm')}."
        )


def unequal_depth(data: Data, context: Context) -> Alert | None:
    names = _counted_features(data)
    if len(names) < _FEWEST_FEATURES or not context.sides or not _are_counts(data, names):
        return None
    found = lowest_group(_totals(data, names), context)
    if found is None or found.auc < _LEAST_AUC or found.p_value > _LEVEL:
        return None
    low, high = float(np.median(found.inside)), float(np.median(found.outside))
    if high < _FEWEST_READS and not (data.layout.is_matrix or data.layout.composition):
        return None
    is_plain = bool(data.layout.composition) and high >= _PLAIN_RATIO * low
    if high < _LEAST_RATIO * low or not (
        is_plain or _share_lower(data, names, found, context) >= _MOST_FEATURES
    ):
        return None
    text = (
        f"The samples' total counts are lower for the outcome {found.group!r} ({low:,.0f} against "
        f"{high:,.0f}){', and so are most features' * (not is_plain)}: the total alone has an AUC of "
        f"{found.auc:.2f}"
    )
    return Alert("total count", text, {"auc": found.auc, "total": low, "others_total": high})


def _counted_features(data: Data) -> list[str]:
    if isinstance(data, Irregular) and data.counts:
        return [*data.counts]
    names = [*data.measured, *sorted(data.time_invariant)]
    return [name for name in names if name not in data.codes and not data.levels(name)]


def _blocks(data: Data, names: list[str]) -> Iterator[Block]:
    """Give the counts as they were read."""
    store = data.counts if isinstance(data, Irregular) and data.counts else data
    return (store.block(some) for some in data.chunks(names, BLOCK_READINGS))


def _are_counts(data: Data, names: list[str]) -> bool:
    """Judge by a few features. Those of a matrix may be estimated counts, which have fractions."""
    step, is_declared = max(1, len(names) // _SAMPLED), data.layout.is_matrix or data.layout.composition
    n_counts = n_seen = 0
    for block in _blocks(data, names[::step]):
        is_odd = (block.values < 0) | ((block.values % 1 != 0) & (not is_declared))
        n_counts, n_seen = n_counts + int((~block.by_feature.any(is_odd)).sum()), n_seen + len(block)
    return n_counts >= 0.8 * n_seen


def _totals(data: Data, names: list[str]) -> Floats:
    """Give each subject's mean total count in a sample, or NaN."""
    totals = np.zeros(len(data))
    for block in _blocks(data, names):
        totals += np.bincount(block.subjects, block.by_record.mean(block.values), len(data))
    return np.where(totals > 0, totals, np.nan)


def _share_lower(data: Data, names: list[str], found: Contrast, context: Context) -> float:
    """Give the share of the features whose mean is lower in that group. Each counts by its prevalence."""
    sides = next(sides for name, *sides in context.sides if name == found.group)
    n_lower = n_all = 0.0
    for block in _blocks(data, names):
        means = np.log1p(block.by_record.mean(block.values).clip(0))
        inside, outside = (
            block.features.where(own := side[block.subjects]).mean(means[own]) for side in sides
        )
        weights = block.features.count(means > 0)
        n_lower, n_all = n_lower + float(weights @ (inside < outside)), n_all + float(weights.sum())
    return n_lower / max(n_all, 1)


def _share_of_zeros(data: Data) -> float:
    blocks = _blocks(data, [*data.layout.parts])
    n_zeros, n_values = np.sum([(np.sum(one.values == 0), len(one.values)) for one in blocks], axis=0)
    return float(n_zeros / n_values)

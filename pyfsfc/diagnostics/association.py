"""Tests of association between a summary of each subject and their outcome group."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from scipy.stats import hypergeom, rankdata

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.runs import Runs
from pyfsfc.diagnostics.feature_summary import Context

_PERMUTATIONS = 10_000


class Contrast(NamedTuple):
    """One outcome group's values, ``inside``, against the other groups', ``outside``.

    ``auc`` is P(inside < outside) + P(inside = outside) / 2: the Mann-Whitney statistic.
    """

    group: str
    auc: float
    p_value: float
    inside: Floats
    outside: Floats


def lowest_group(values: Floats, context: Context) -> Contrast | None:
    """Give the outcome group with the lowest values by Wilcoxon's rank-sum test, ignoring NaN.

    The p-value is one-sided, from the normal approximation, times the number of groups (Bonferroni).
    """
    if not context.sides:
        return None
    known = ~np.isnan(values) & (context.sides[0][1] | context.sides[0][2])
    values = values[known]
    if len(values) < 2 or values.min() == values.max():
        return None
    ranks, n, found = rankdata(values), len(values), []
    for group, members, _ in context.sides:
        inside = members[known]
        if 0 < (size := int(inside.sum())) < n:
            lead = size * (n + 1) / 2 - ranks[inside].sum()
            z = lead / np.sqrt(size * (n - size) * ranks.var() / (n - 1))
            auc, p_value = 0.5 + lead / (size * (n - size)), float(ndtr(-z)) * len(context.sides)
            found.append((z, Contrast(group, auc, p_value, values[inside], values[~inside])))
    return max(found, key=lambda item: item[0])[1] if found else None


def fisher_p_value(is_marked: Flags, inside: Flags, outside: Flags) -> float:
    """Give the one-sided p-value of Fisher's exact test that more are marked inside than outside."""
    n_inside, n_outside = int(is_marked[inside].sum()), int(is_marked[outside].sum())
    return float(hypergeom.sf(n_inside - 1, inside.sum() + outside.sum(), inside.sum(), n_inside + n_outside))


def permutation_p_value(found: Contrast) -> float:
    """Give the one-sided p-value of a permutation test of the mean, which unlike ranks heeds outliers."""
    pooled = np.sort(np.append(found.inside, found.outside))
    shuffled = np.random.default_rng(0).permuted(np.tile(pooled, (_PERMUTATIONS, 1)), axis=1)
    means = shuffled[:, : len(found.inside)].mean(axis=1)
    return float(np.mean(means <= found.inside.mean() + 1e-9 * np.ptp(pooled)))


def centred_ranks(values: Floats, runs: Runs) -> Floats:
    return runs.ranks(values) - runs.spread((runs.sizes + 1) / 2)


def rank_correlations(firsts: Iterable[Floats], second: Floats, runs: Runs) -> Iterator[Floats]:
    """Give Spearman's correlation within each run, for each of ``firsts``. Only ``second`` may have NaN."""
    runs = runs.where(is_known := ~np.isnan(second))
    ranks = centred_ranks(second[is_known], runs)
    for first in firsts:
        own = centred_ranks(first[is_known], runs)
        yield runs.sum(own * ranks) / np.sqrt(runs.sum(own * own) * runs.sum(ranks * ranks)).clip(1e-300)


def rank_correlation(first: Floats, second: Floats) -> tuple[float, int]:
    """Give Spearman's correlation, and the number of pairs behind it."""
    known = ~np.isnan(first) & ~np.isnan(second)
    first, second = first[known], second[known]
    if len(first) < 3 or not np.ptp(first) or not np.ptp(second):
        return 0.0, len(first)
    return float(np.corrcoef(rankdata(first), rankdata(second))[0, 1]), len(first)

"""The table of every feature's p- and q-values, with those of its cluster."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.inference.clusters import near_copies
from pyfsfc.inference.feature_tests import FeatureTests
from pyfsfc.inference.score_tests import combined

FDR = 0.1  # at which the page and the terminal call a feature confirmed
COLUMNS = [
    *("p_alone", "q_alone", "p_added", "q_added"),
    *("cluster", "cluster_size", "p_cluster", "q_cluster", "kept"),
]

# By name, the members of each set of features.
FeatureSets = Mapping[str, Sequence[str]]


def ranking_table(
    tests: FeatureTests, groups: Mapping[str, Integers], constant: list[str], sets: FeatureSets
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a row for each feature, and one for each of the user's ``sets``, the strongest first.

    ``groups`` has the design's groups of each feature that is tested. ``constant`` features have p-values
    of 1, and do not count as tests.
    """
    table = feature_table(tests, groups)
    table["cluster"] = table.index[_centres(tests, [*groups.values()], table["kept"].to_numpy())]
    clusters = _cluster_table(tests, groups, table, sets)
    own = (
        clusters.sort_values("is_given", ascending=False, kind="stable")
        .explode("members")
        .drop_duplicates("members")
        .set_index("members")
    )
    table = table.drop(columns="cluster").join(own)
    blank = dict.fromkeys(COLUMNS, 1.0) | {"cluster": constant, "cluster_size": 1, "kept": False}
    if constant:
        table = pd.concat([table, pd.DataFrame(blank, pd.Index(constant, dtype=object))])
    return _strongest_first(table[COLUMNS]), clusters[clusters["is_given"]].drop(
        columns="is_given"
    ).set_index("cluster")


def feature_table(tests: FeatureTests, groups: Mapping[str, Integers]) -> pd.DataFrame:
    """Give each feature's p- and q-values, and whether it is always kept."""
    is_kept = np.array([(tests.problem.penalty_weights[own] == 0).any() for own in groups.values()])
    table = pd.DataFrame({"kept": is_kept}, pd.Index([*groups], dtype=object))
    for question, p in zip(("alone", "added"), tests.run([*groups.values()]), strict=True):
        table[f"p_{question}"], table[f"q_{question}"] = p, _q_values(p, is_kept)
    return table


def with_larger_p_alone(table: pd.DataFrame, second: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """Give these features the larger ``p_alone`` of two tables, for every cause, and adjust again."""
    table, second = table.copy(), second.reindex(table.index)
    is_kept = table["kept"].to_numpy(bool)
    for column in (one for one in table if str(one).startswith("p_alone")):
        own = table[column].to_numpy()
        p = np.where(table.index.isin(names), np.maximum(own, second[column].fillna(1)), own)
        table[column], table[f"q{str(column)[1:]}"] = p, _q_values(p, is_kept)
    return _strongest_first(table)


def _strongest_first(table: pd.DataFrame) -> pd.DataFrame:
    """Put those that add first, and then those that go with the outcome, as the members of a cluster do."""
    tiers = np.select([table["q_added"] <= FDR, table["q_alone"] <= FDR], [0, 1], 2)
    return table.iloc[
        np.lexsort((table["p_alone"], np.where(tiers == 1, table["p_alone"], table["p_added"]), tiers))
    ]


def sets_table(ranking: pd.DataFrame) -> pd.DataFrame | None:
    """Give a row for each of the user's sets, with its members as one text, if there are any."""
    sets = [one | {"members": "; ".join(one["members"])} for one in ranking.attrs["feature_groups"]]
    return pd.DataFrame(sets) if sets else None


def _centres(tests: FeatureTests, groups: list[Integers], is_kept: Flags) -> Integers:
    """Give the position of the centre of each feature's near copies. A covariate stands alone."""
    centres, free = np.arange(len(groups)), np.flatnonzero(~is_kept)
    if len(free):
        leading = tests.problem.design.offsets[[groups[place][0] for place in free]]
        centres[free] = free[near_copies(tests.scores, leading)]
    return centres


def _cluster_table(
    tests: FeatureTests, groups: Mapping[str, Integers], table: pd.DataFrame, sets: FeatureSets
) -> pd.DataFrame:
    """Test the user's sets, and each cluster of near copies that has a feature in none of them.

    A covariate is in no set, since it would carry it.
    """
    candidates = set(table.index[~table["kept"]])
    given = {name: own for name, all_ in sets.items() if (own := [one for one in all_ if one in candidates])}
    copies: dict[str, list[str]] = {}
    for name, centre in zip(table.index, table["cluster"], strict=True):
        copies.setdefault(centre, []).append(name)
    covered = set().union(*given.values())
    copies = {centre: own for centre, own in copies.items() if not covered.issuperset(own)}
    names = [f"{name} (feature)" if name in given else name for name in copies]
    members = [*given.values(), *copies.values()]
    clusters = pd.DataFrame({"cluster": [*given, *names], "cluster_size": [*map(len, members)]})
    is_given = np.arange(len(members)) < len(given)
    is_kept = np.array([own[0] not in candidates for own in members])
    p = _set_p_values(tests, groups, dict(zip(table.index, table["p_added"], strict=True)), members, is_given)
    q = _q_values(p / _weights(clusters["cluster_size"].to_numpy(), is_given, is_kept), is_kept)
    q = np.maximum(q, p)  # A large weight must not confirm a set whose own p-value is above the rate.
    clusters = clusters.assign(p_cluster=p, q_cluster=q, members=pd.Series(members), is_given=is_given)
    return clusters.sort_values("p_cluster", kind="stable")


def _set_p_values(
    tests: FeatureTests,
    groups: Mapping[str, Integers],
    added: Mapping[str, float],
    sets: list[list[str]],
    is_given: Flags,
) -> Floats:
    """Combine the test of a set's principal components with Simes's test of its members.

    The first finds what the members share, and the second one member that acts alone. Near copies share
    nearly all, so for them the first has most of the weight.
    """
    p = np.array([added[own[0]] for own in sets])
    several = [place for place, own in enumerate(sets) if len(own) > 1]
    if several:
        together = tests.run([np.concatenate([groups[name] for name in sets[place]]) for place in several])[1]
        simes = [combined(np.array([added[name] for name in sets[place]])) for place in several]
        shares = np.where(is_given[several], 0.5, 0.9)
        p[several] = combined(np.column_stack([together, simes]), np.column_stack([shares, 1 - shares]))
    return p


def _weights(sizes: Integers, is_given: Flags, is_kept: Flags) -> Floats:
    """Share out the error rate, as in Genovese, Roeder and Wasserman (2006). The weights' mean is 1.

    A cluster of near copies has the shares of all its members. The user's sets have equal shares, and at
    least half of the whole, however many features are in none of them.
    """
    weights, is_copies = np.ones(len(sizes)), ~is_given & ~is_kept
    if is_copies.any():
        weights[is_copies] = sizes[is_copies] / sizes[is_copies].mean()
    if is_given.any() and (share := is_given[~is_kept].mean()) < 0.5:
        weights[is_given] = 0.5 / share
        weights[is_copies] *= 0.5 / (1 - share)
    return weights


def _q_values(p: Floats, is_kept: Flags) -> Floats:
    """Adjust by Benjamini and Hochberg. Covariates are a family apart, or they would help the others in."""
    q = np.ones(len(p))
    for family in (is_kept, ~is_kept):
        if family.any():
            q[family] = false_discovery_control(p[family].clip(max=1))
    return q

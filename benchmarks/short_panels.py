"""Short panels on the six omics sets: the AUC of `auto` with `max_features`, beside a forest's top features.

    python benchmarks/short_panels.py FOLDER [--shuffled] [--repeats N]

real_sets.py says what FOLDER holds. Each size is fitted afresh within each of five folds.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from measure import header, row
from peers import forest_panel_score
from real_sets import Case, expanded, read

from pyfsfc.estimators.estimator import study_of
from pyfsfc.estimators.feature_limit import fit_sizes

SIZES = (None, 20, 10, 5, 2)


def one_split(case: Case, train: np.ndarray, test: np.ndarray) -> list[float]:
    warnings.simplefilter("ignore")
    model = case.kind.auto(max_features=None, n_jobs=1, **case.options)
    panels = fit_sizes(model, study_of(model, *case.part(train)), SIZES)
    return [
        *(case.score(one, test) for one in panels.values()),
        forest_panel_score(case, train, test, 10),
    ]


def shuffled(case: Case, seed: int) -> Case:
    return case._replace(
        people=case.people.assign(y=np.random.default_rng(seed).permutation(case.people["y"]))
    )


def tasks(case: Case, repeats: int, is_shuffled: bool) -> list[tuple[Case, np.ndarray, np.ndarray]]:
    """Each repeat has a shuffle of its own. A fold of one class has no AUC."""
    if is_shuffled:
        nulls = [shuffled(case, seed) for seed in range(repeats)]
        found = [(one, *split) for one in nulls for split in one.splits(1)]
    else:
        found = [(case, *split) for split in case.splits(repeats)]
    return [(one, train, test) for one, train, test in found if one.people["y"].iloc[test].nunique() > 1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--shuffled", action="store_true", help="shuffle the labels")
    parser.add_argument("--repeats", type=int, default=4, help="of five folds (default: 4)")
    given = parser.parse_args()
    header("Set", "All", *map(str, SIZES[1:]), "A forest's top 10")
    results = []
    for name in expanded(["omics"]):
        own = tasks(read(given.folder, name), given.repeats, given.shuffled)
        results.append(np.array(Parallel(-1)(delayed(one_split)(*task) for task in own)))
        row([name, *(f"{score:.3f}" for score in results[-1].mean(axis=0))])
    means = np.mean([one.mean(axis=0) for one in results], axis=0)
    errors = np.sqrt(np.sum([one.var(axis=0, ddof=1) / len(one) for one in results], axis=0)) / len(results)
    row(["**Mean**", *(f"{mean:.3f} ± {error:.3f}" for mean, error in zip(means, errors, strict=True))])

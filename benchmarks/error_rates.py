"""The error rates of `rank_features` and of `effects`, with outcomes planted on real and simulated curves.

    python benchmarks/error_rates.py rates FOLDER          # false discoveries and power
    python benchmarks/error_rates.py peers FOLDER PYTHON   # beside ipss and knockpy, which PYTHON must have
    python benchmarks/error_rates.py modules FOLDER        # 30 near copies, of which one matters
    python benchmarks/error_rates.py coverage FOLDER       # of the intervals of true effects
    python benchmarks/error_rates.py cost FOLDER           # time and memory, beside a default fit

real_sets.py says what FOLDER holds, and planted.py how an outcome is planted.
"""

import argparse
import subprocess
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import header, medians, row, seconds
from planted import (
    Curves,
    composite_curves,
    estimator_for,
    gridded_curves,
    outcome,
    real_curves,
    signal,
    simulated_curves,
)
from sklearn.base import clone

from pyfsfc import rank_features, stability_selection
from pyfsfc.estimators.estimator import settings_of, study_of
from pyfsfc.estimators.preparing import prepare

RANKS = {"rescale": "rank", "n_components": 3}


class Design(NamedTuple):
    source: str  # a real set, "simulated" or "composites"
    kind: str
    n_true: int
    size: float  # of each true feature's effect: its standard deviation
    shape: tuple[Any, ...] = ()  # the further arguments of real_curves or simulated_curves
    options: dict[str, Any] = RANKS
    remark: str = ""
    n_stable: int = 40  # runs of stability selection, which takes ten times as long as the ranking

    def curves(self, folder: Path, generator: np.random.Generator, read: Any = real_curves) -> Curves:
        if self.source == "simulated":
            return simulated_curves(generator, *self.shape)
        if self.source == "composites":
            return composite_curves(generator, *self.shape)
        return read(folder, self.source, *self.shape)

    def cells(self, folder: Path) -> list[str]:
        curves = self.curves(folder, np.random.default_rng(0))
        n_features = curves.X.shape[1] if isinstance(curves.X, np.ndarray) else len(curves.X.features)
        title = ", ".join(filter(None, [self.source, self.remark]))
        return [title, f"{len(curves.means):,} × {n_features:,}", self.kind]


DESIGNS = [
    Design("baranzini", "classes", 2, 2.5, (40,)),
    Design("baranzini", "number", 3, 2.5, (40,)),
    Design("shao", "classes", 8, 1.1),
    Design("shao", "status", 8, 0.6),
    Design("shao", "number", 8, 0.9, options={}, remark="not ranked"),
    Design("diabimmune", "number", 8, 0.9),
    Design("diabimmune", "rare class", 4, 1.5),
    Design("diabimmune", "classes", 8, 1.3, (None, "country"), remark="3 sites"),
    Design("gapminder", "survival", 8, 0.6),
    Design("gapminder", "three classes", 8, 1.2),
    Design("physionet2012", "rare class", 8, 0.5, (1000,)),
    Design("physionet2012", "survival", 8, 0.2, (1000,), {}, "not ranked"),
    Design("eeg_alcoholism", "number", 3, 1.5, (None, "subject"), remark="20 people"),
    Design("simulated", "classes", 8, 1.1, (300, 100, 5), {}, "60 families"),
    Design("simulated", "survival", 8, 0.5, (300, 100, 3), {}, "100 families"),
    Design("simulated", "classes", 4, 1.6, (120, 600), {}),
    Design("simulated", "number", 8, 0.8, (200, 10_000), {}, n_stable=10),
    Design("composites", "number", 8, 1, (500,), {}),
]


def planted(
    folder: Path, design: Design, seed: int, is_null: bool = False
) -> tuple[dict[str, Any], list[str]]:
    """Give the arguments of ``rank_features``, and the true features."""
    generator = np.random.default_rng([seed, is_null, DESIGNS.index(design)])
    curves = design.curves(folder, generator)
    true = [] if is_null else generator.choice(curves.means.columns, design.n_true, replace=False).tolist()
    y = outcome(generator, curves, design.kind, signal(generator, curves, true, design.size))
    estimator = estimator_for(curves, design.kind, seed, **design.options)
    return {"X": curves.X, "y": y, "estimator": estimator, "groups": curves.groups}, true


def found(table: pd.DataFrame, column: str = "q_added") -> pd.Index:
    return table.index[table[column] <= 0.1]


def false_and_power(names: Iterable[str], true: list[str]) -> list[float]:
    names = set(names)
    return [len(names.difference(true)) / max(1, len(names)), len(names.intersection(true)) / len(true)]


def repeated(task: Callable[[int], list[float]], repeats: int) -> np.ndarray:
    def quietly(seed: int) -> list[float]:
        warnings.simplefilter("ignore")
        return task(seed)

    return np.array(Parallel(-1)(delayed(quietly)(seed) for seed in range(repeats)), float)


def with_error(values: np.ndarray) -> str:
    return f"{values.mean():.3f} ± {values.std(ddof=1) / len(values) ** 0.5:.3f}"


def one_rate(folder: Path, design: Design, seed: int) -> list[float]:
    arguments, true = planted(folder, design, seed)
    null = rank_features(**planted(folder, design, seed, is_null=True)[0])
    stable = stability_selection(**arguments).selected_features if seed < design.n_stable else None
    return [
        *false_and_power(found(rank_features(**arguments)), true),
        *([np.nan] * 2 if stable is None else false_and_power(stable, true)),
        *(len(found(null, column)) > 0 for column in ("q_added", "q_alone", "q_cluster")),
    ]


def rates(folder: Path, repeats: int) -> None:
    ours, stability = ["False", "Power"], ["Stability selection: false", "power"]
    header("Curves", "Subjects × features", "Outcome", *ours, *stability, "Null: added", "alone", "cluster")
    means = []
    for design in DESIGNS:
        results = repeated(partial(one_rate, folder, design), repeats)
        means.append(np.nanmean(results, axis=0))
        row([*design.cells(folder), with_error(results[:, 0]), *(f"{one:.2f}" for one in means[-1][1:])])
    row(["**Mean**", "", "", *(f"{one:.3f}" for one in np.mean(means, axis=0))])


def one_of_peers(folder: Path, python: str, design: Design, seed: int) -> list[float]:
    """The peers get our scores. A feature counts as found by ipss if any of its scores is."""
    arguments, true = planted(folder, design, seed)
    estimator, X, y = (arguments[name] for name in ("estimator", "X", "y"))
    prepared = prepare(study := study_of(estimator, X, y), settings_of(estimator))
    scores, names = prepared.problem.design, np.array(prepared.entries)
    with tempfile.TemporaryDirectory() as place:
        np.savez(
            file := Path(place) / "problem.npz",
            X=scores.dense(np.arange(1, scores.n_columns)).T,
            y=study.cohort.responses.iloc[:, 0].to_numpy(float),
            groups=np.arange(len(names)).repeat(scores.sizes)[1:],
        )
        worker = [python, str(Path(__file__).with_name("error_rate_peers.py")), str(file), str(seed)]
        lines = subprocess.run(worker, capture_output=True, text=True, check=True).stdout.splitlines()
    lists = [found(rank_features(**arguments)), *(names[[*map(int, line.split())]] for line in lines[-2:])]
    return [figure for one in lists for figure in false_and_power(one, true)]


def peers(folder: Path, repeats: int, python: str) -> None:
    """They take two classes or a number, of independent subjects."""
    header(
        "Curves",
        "Subjects × features",
        "Outcome",
        "False",
        "Power",
        "ipss: false",
        "power",
        "knockpy: false",
        "power",
    )
    means = []
    for design in DESIGNS:
        is_plain = design.source not in ("simulated", "composites") and not design.remark
        if is_plain and design.kind in ("classes", "rare class", "number"):
            means.append(repeated(partial(one_of_peers, folder, python, design), repeats).mean(axis=0))
            row([*design.cells(folder), *(f"{one:.2f}" for one in means[-1])])
    row(["**Mean**", "", "", *(f"{one:.3f}" for one in np.mean(means, axis=0))])


def one_module(folder: Path, design: Design, seed: int) -> list[float]:
    """Add 29 noisy copies of one feature, and let one of the 30 matter, beside three other features."""
    generator = np.random.default_rng(seed)
    curves = design.curves(folder, generator, gridded_curves)
    true = generator.choice(curves.means.columns, 4, replace=False).tolist()
    original = curves.X[:, curves.means.columns.get_loc(true[0])]
    copies = original[:, None] + 0.5 * original.std() * generator.normal(
        size=(len(original), 29, original.shape[1])
    )
    members = [true[0], *(f"x{curves.X.shape[1] + place}" for place in range(29))]
    predictor = signal(generator, curves, true[:1], design.size) + signal(
        generator, curves, true[1:], design.size / 2
    )
    y, estimator = (
        outcome(generator, curves, design.kind, predictor),
        estimator_for(curves, design.kind, seed),
    )
    table = rank_features(np.hstack([curves.X, copies]), y, estimator, curves.groups).loc[members]
    cluster = table[table["cluster"] == table["cluster"].mode()[0]]
    is_found = len(cluster) >= 27 and cluster["q_cluster"].iloc[0] <= 0.1
    return [is_found, len(found(table, "q_alone")) / 30, len(found(table.iloc[1:]))]


def modules(folder: Path, repeats: int) -> None:
    header(
        "Curves",
        "Subjects × features",
        "Outcome",
        "Found as a cluster",
        "Members by `q_alone`",
        "Copies by `q_added`",
    )
    for design in (
        Design("shao", "classes", 4, 1.5),
        Design("diabimmune", "number", 4, 1.5),
        Design("physionet2012", "status", 4, 0.5, (1000,)),
        Design("simulated", "survival", 4, 1.0, (120, 600)),
        Design("simulated", "classes", 4, 1.5, (300, 100, 5), remark="60 families"),
    ):
        means = repeated(partial(one_module, folder, design), repeats).mean(axis=0)
        row([*design.cells(folder), *(f"{one:.2f}" for one in means)])


def one_coverage(folder: Path, design: Design, seed: int) -> list[float]:
    """Each true feature acts through its average alone, and the first is always kept.

    Give the number of intervals, and of those that cover, for the selected true features and the kept one.
    """
    generator = np.random.default_rng(seed)
    curves = design.curves(folder, generator, gridded_curves)
    true = generator.choice(curves.means.columns, design.n_true, replace=False).tolist()
    slopes = design.size * generator.choice([-1, 1], len(true)) / curves.means[true].std()
    y = outcome(
        generator, curves, design.kind, (curves.means[true] - curves.means[true].mean()).to_numpy() @ slopes
    )
    model = estimator_for(curves, design.kind, seed, penalty_weights={true[0]: 0}, n_components=3)
    try:
        table = model.fit(curves.X, y, curves.groups).effects(curves.X, y, groups=curves.groups)
    except ValueError:  # The kept feature separates the classes.
        return [0] * 4
    table = table[table["feature"].isin(true)]
    truth = table["feature"].map(slopes) * table["step"] * table["trait"].str.contains("on average")
    covers, is_kept = truth.between(table["lower"], table["upper"]), table["kept"]
    return [(~is_kept).sum(), covers[~is_kept].sum(), is_kept.sum(), covers[is_kept].sum()]


def coverage(folder: Path, repeats: int) -> None:
    header("Curves", "Subjects × features", "Outcome", "Selected true features", "The kept feature")
    for design in DESIGNS:
        if design.kind != "three classes" and design.remark != "not ranked":
            counts = repeated(partial(one_coverage, folder, design), repeats).sum(axis=0)
            row([*design.cells(folder), *(f"{hits / n:.2f} of {n:,.0f}" for n, hits in counts.reshape(2, 2))])


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def cost(folder: Path, repeats: int) -> None:
    header("Curves", "Subjects × features", "Outcome", "Fit, s", "Ranking, s", "Ratio", "Peak memory, MB")
    shapes = [(100, 10_000), (1000, 1000), (1000, 10_000), (5000, 1000), (20_000, 100)]
    for design in [
        *DESIGNS[:4],
        DESIGNS[8],
        DESIGNS[10],
        *(Design("simulated", "classes", 8, 1, one) for one in shapes),
    ]:
        generator = np.random.default_rng(0)
        curves = design.curves(folder, generator)
        true = generator.choice(curves.means.columns, design.n_true, replace=False).tolist()
        y = outcome(generator, curves, design.kind, signal(generator, curves, true, design.size))
        model = estimator_for(curves, design.kind, 0).set_params(n_jobs=None, silence=())
        works = partial(clone(model).fit, curves.X, y), partial(rank_features, curves.X, y, model)
        peaks = " and ".join(f"{peak_megabytes(work):,.0f}" for work in works)
        fit, ranking = medians(*(partial(seconds, work) for work in works), repeats=repeats)
        row([*design.cells(folder), fit, ranking, f"{ranking / fit:.1f}", peaks])


if __name__ == "__main__":
    studies = {"rates": rates, "peers": peers, "modules": modules, "coverage": coverage, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("folder", type=Path)
    parser.add_argument("python", nargs="*")
    parser.add_argument("--repeats", type=int, help="of each design (default: 100, or 3 timings)")
    given = parser.parse_args()
    if len(given.python) != (given.study == "peers"):
        parser.error("name a PYTHON for peers, and for no other study")
    warnings.simplefilter("ignore")
    studies[given.study](given.folder, given.repeats or (3 if given.study == "cost" else 100), *given.python)

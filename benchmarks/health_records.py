"""Dated codes and index times: accuracy on the eICU demo, and the cost of many codes.

    python benchmarks/health_records.py accuracy FOLDER   # beside an elastic net and boosting
    python benchmarks/health_records.py scale             # 50,000 subjects, 10,000 codes, five million rows

FOLDER holds eicu_codes and eicu_death, laid out as real_sets.py says.
"""

import argparse
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import header, row
from scipy.sparse import csr_array
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegressionCV
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pyfsfc import FSFCClassifier, Panel, read_panel

STATIC, HOURS = ["age", "sex", "height", "weight"], 24
LONG = {"subject": "id", "time": "time", "feature": "feature"}
N_SUBJECTS, N_CODES, N_ROWS, N_PLANTED = 50_000, 10_000, 5_000_000, 10


def summaries(table: pd.DataFrame, people: pd.DataFrame, is_code: pd.Series) -> pd.DataFrame:
    """Give each lab's first, last, mean, least, most, spread and count, and each code's count."""
    table, is_code = table[is_early := table["time"] <= HOURS], is_code[is_early]
    labs = table[~is_code].sort_values("time").groupby(["id", "feature"])["value"]
    parts = [
        labs.agg(["first", "last", "mean", "min", "max", "std", "count"]).unstack().reindex(people.index),
        pd.crosstab(table["id"][is_code], table["feature"][is_code]).reindex(people.index, fill_value=0),
        people[STATIC].assign(sex=1.0 * (people["sex"] == "Male")),
    ]
    found = pd.DataFrame(np.hstack([part.to_numpy(float) for part in parts]))
    return found.loc[:, found.nunique() > 1]


def one_split(panel: Panel, X: np.ndarray, people: pd.DataFrame, train: Any, test: Any) -> list[float]:
    warnings.simplefilter("ignore")
    y, options = people["y"].to_numpy(), {"random_state": 0, "n_jobs": 1, "silence": "all"}
    ours = [
        FSFCClassifier(**options),
        *(FSFCClassifier.auto(max_features=k, **options) for k in ("auto", 30)),
    ]
    for model in ours:
        model.fit(panel[train], y[train], people["person"].to_numpy()[train])
    net = LogisticRegressionCV(
        Cs=np.geomspace(0.003, 0.3, 5), l1_ratios=[0.5], solver="saga", scoring="neg_log_loss", tol=1e-2
    )
    boosting = HistGradientBoostingClassifier(
        learning_rate=0.03, max_iter=200, max_depth=3, max_features=0.3, random_state=0
    )
    peers = make_pipeline(SimpleImputer(), StandardScaler(), net), boosting
    decisions = [model.decision_function(panel[test]) for model in ours]
    X = X[:, (pd.DataFrame(X[train]).nunique() > 1).to_numpy()]
    decisions += [peer.fit(X[train], y[train]).decision_function(X[test]) for peer in peers]
    return [*(roc_auc_score(y[test], one) for one in decisions), len(ours[1].selected_features_)]


def accuracy(folder: Path, repeats: int) -> None:
    people = pd.read_csv(folder / "eicu_codes_labels.csv", index_col="id")
    codes = pd.read_csv(folder / "eicu_codes.csv.gz")
    labs = pd.read_csv(folder / "eicu_death.csv.gz").melt(["id", "time"], var_name="feature").dropna()
    header("Data", "Default", "`auto`", "`auto`, at most 30", "Elastic net", "Boosting", "Features of `auto`")
    for name, table in (("Codes", codes), ("Codes and labs", pd.concat([codes, labs], ignore_index=True))):
        panel = Panel.from_frame(table, **LONG, value="value", static=people[STATIC])
        panel = panel.anchored(pd.Series(0, people.index), until=HOURS)
        X = summaries(table, people, table["feature"].isin(codes["feature"])).to_numpy()
        folds = [StratifiedGroupKFold(5, shuffle=True, random_state=seed) for seed in range(repeats)]
        splits = [split for one in folds for split in one.split(X, people["y"], people["person"])]
        *scores, size = np.mean(Parallel(-1)(delayed(one_split)(panel, X, people, *one) for one in splits), 0)
        row([name, *(f"{score:.3f}" for score in scores), f"{size:.0f}"])


def write_codes(folder: Path) -> list[str]:
    """Write codes whose frequencies follow Zipf's law, and give those that the outcome is planted on."""
    random, shares = np.random.default_rng(0), 1 / (np.arange(N_CODES) + 10)
    subjects = random.integers(N_SUBJECTS, size=N_ROWS)
    codes, names = (
        random.choice(N_CODES, N_ROWS, p=shares / shares.sum()),
        [f"C{k:05}" for k in range(N_CODES)],
    )
    table = pd.DataFrame({"id": subjects, "time": random.integers(-1825, 1, N_ROWS)})
    table["feature"] = pd.Categorical.from_codes(codes, names)
    table.to_parquet(folder / "codes.parquet")
    planted = np.geomspace(30, 1500, N_PLANTED).astype(int)  # from 30% of the subjects to 1%
    risks = sum(0.8 * np.isin(np.arange(N_SUBJECTS), subjects[codes == code]) for code in planted)
    np.save(folder / "y.npy", random.random(N_SUBJECTS) < expit(risks - 2.5))
    return [names[code] for code in planted]


def ours(folder: Path, is_on_disk: bool = False) -> list[str]:
    y = pd.Series(np.load(folder / "y.npy"), pd.RangeIndex(N_SUBJECTS, name="id"))
    if is_on_disk:
        panel = read_panel(folder / "codes.parquet", **LONG, memory="1GB").anchored(0 * y)
    else:
        panel = Panel.from_frame(pd.read_parquet(folder / "codes.parquet"), **LONG)
    return FSFCClassifier(random_state=0).fit(panel, y).selected_features_


def lasso(folder: Path) -> list[str]:
    table = pd.read_parquet(folder / "codes.parquet")
    cells = table["id"].to_numpy(np.int32), table["feature"].cat.codes.to_numpy(np.int32)
    presence = csr_array((np.ones(len(table)), cells)).sign()
    model = LogisticRegressionCV(
        Cs=np.geomspace(1e-3, 1, 10), l1_ratios=[1], solver="liblinear", scoring="neg_log_loss", n_jobs=-1
    ).fit(presence, np.load(folder / "y.npy"))
    return [*table["feature"].cat.categories[model.coef_[0] != 0]]


def measured(work: Callable[..., list[str]], *arguments: Any) -> tuple[list[str], float, float]:
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    selected = work(*arguments)
    return selected, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(*task: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(*task).result()


def scale() -> None:
    """Each time includes reading the file. The lasso's path stops at C = 1: a longer one is far slower."""
    header("Method", "Seconds", "Against the lasso", "Peak memory, GB", "Planted codes found", "Other codes")
    with tempfile.TemporaryDirectory() as place:
        planted, seconds = set(in_new_process(write_codes, folder := Path(place))), []
        tasks = {
            "scikit-learn's lasso": (lasso, folder),
            "pyfsfc": (ours, folder),
            "pyfsfc, on disk, with index times": (ours, folder, True),
        }
        for name, task in tasks.items():
            selected, elapsed, peak = in_new_process(measured, *task)
            seconds.append(elapsed)
            counts = len(planted.intersection(selected)), len(set(selected) - planted)
            row([name, f"{elapsed:.0f}", f"{elapsed / seconds[0]:.2f}", f"{peak:.2f}", *map(str, counts)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=("accuracy", "scale"))
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--repeats", type=int, default=4, help="of five folds (default: 4)")
    given = parser.parse_args()
    if (given.folder is None) != (given.study == "scale"):
        parser.error("name a FOLDER for accuracy, and none for scale")
    warnings.simplefilter("ignore")
    accuracy(given.folder, given.repeats) if given.folder else scale()

"""Several landmarks in one fit: accuracy beside a stacked last-value Cox model, and the cost.

    python benchmarks/landmarks.py accuracy FOLDER   # four cohorts, and a simulation with the risk in a slope
    python benchmarks/landmarks.py pbc FOLDER        # year 5 from a landmark at year 2, as pencal reports it
    python benchmarks/landmarks.py cost FOLDER       # six landmarks and two causes, against one of each

FOLDER holds pbc_followup, paquid, aids and heart_valve, laid out as real_sets.py says.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import header, medians, row, seconds
from sklearn.impute import SimpleImputer
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import concordance_index_censored
from sksurv.util import Surv

from pyfsfc import FSFCSurvival, Panel, compare

YEAR = 365.25
DESIGNS = {
    "pbc_followup": (YEAR * np.arange(1, 7), 3 * YEAR),
    "paquid": ([3, 5, 7, 9, 11], 5),
    "aids": ([2, 6, 12], 6),
    "heart_valve": ([1, 2, 3, 4, 5], 4),
}
OUTCOME = ["followup", "event"]


class Cohort(NamedTuple):
    visits: pd.DataFrame
    people: pd.DataFrame
    landmarks: Any
    horizon: float

    @classmethod
    def read(cls, folder: Path, name: str) -> "Cohort":
        people = pd.read_csv(folder / f"{name}_labels.csv", index_col="id")
        return cls(pd.read_csv(folder / f"{name}.csv.gz"), people, *DESIGNS[name])

    @classmethod
    def with_risk_in_a_slope(cls, n: int = 600) -> "Cohort":
        """The hazard goes with the slope of one of five markers, whose levels differ far more."""
        random, times = np.random.default_rng(0), np.arange(0, 6.1, 0.5)
        slopes = random.normal(size=(n, 5, 1))
        values = random.normal(0, 6, (n, 5, 1)) + slopes * times + random.normal(0, 0.5, (n, 5, len(times)))
        lifetimes, ends = random.exponential(10 * np.exp(-slopes[:, 0, 0])), random.uniform(3, 20, n)
        people = pd.DataFrame({"followup": np.minimum(lifetimes, ends), "event": 1 * (lifetimes <= ends)})
        visits = pd.DataFrame(values.transpose(0, 2, 1).reshape(-1, 5), columns=[*"abcde"])
        visits = visits.assign(id=np.arange(n).repeat(len(times)), time=np.tile(times, n))
        visits = visits[visits["time"] < visits["id"].map(people["followup"])]
        return cls(visits, people.rename_axis("id").assign(age=random.normal(size=n)), [2, 3, 4, 5, 6], 3)

    @property
    def static(self) -> pd.DataFrame:
        return self.people.drop(columns=[*OUTCOME, "cause"], errors="ignore")

    @property
    def panel(self) -> Panel:
        return Panel.from_frame(self.visits, subject="id", time="time", static=self.static)

    def stacked(self) -> pd.DataFrame:
        """Give each subject's last values at each landmark, with the follow-up cut at the horizon."""
        parts = []
        for landmark in self.landmarks:
            people = self.people[self.people["followup"] > landmark]
            lasts = self.visits[self.visits["time"] <= landmark].sort_values("time").groupby("id").last()
            elapsed = people["followup"] - landmark
            rows = self.static.loc[people.index].join(lasts.drop(columns="time")).assign(landmark=landmark)
            is_event = (people["event"] == 1) & (elapsed <= self.horizon)
            parts.append(rows.assign(followup=elapsed.clip(upper=self.horizon), event=is_event))
        return pd.concat(parts)


def held_out_risks(cohort: Cohort, test: pd.Index) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    rows, panel = cohort.stacked(), cohort.panel
    train, held_out = rows[~rows.index.isin(test)], rows[rows.index.isin(test)]
    cox = make_pipeline(SimpleImputer(), StandardScaler(), CoxPHSurvivalAnalysis(alpha=10))
    cox.fit(train.drop(columns=OUTCOME), Surv.from_arrays(train["event"], train["followup"]))
    found = held_out[[*OUTCOME, "landmark"]].assign(cox=cox.predict(held_out.drop(columns=OUTCOME)))
    options = {"landmark": cohort.landmarks, "horizon": cohort.horizon, "random_state": 0, "n_jobs": 1}
    for name, model in {"default": FSFCSurvival(**options), "auto": FSFCSurvival.auto(**options)}.items():
        model.set_params(silence="all").fit(
            panel[~panel.subjects.isin(test)], cohort.people[OUTCOME].drop(test)
        )
        risks = pd.DataFrame({one: model.predict(panel, at=one) for one in cohort.landmarks}, panel.subjects)
        found[name] = risks.stack().reindex(pd.MultiIndex.from_arrays([found.index, found["landmark"]])).array
    return found


def mean_concordances(cohort: Cohort, seed: int) -> list[float]:
    """Give Harrell's C of the pooled folds, as the mean over the landmarks."""
    people = cohort.people
    splits = StratifiedKFold(5, shuffle=True, random_state=seed).split(people, people["event"])
    rows = pd.concat(Parallel(-1)(delayed(held_out_risks)(cohort, people.index[test]) for _, test in splits))
    parts = [own for _, own in rows.groupby("landmark") if own["event"].any()]
    return [
        np.mean([concordance_index_censored(one["event"], one["followup"], one[name])[0] for one in parts])
        for name in ("default", "auto", "cox")
    ]


def accuracy(folder: Path, repeats: int) -> None:
    header("Cohort", "Default", "`auto`", "Stacked last-value Cox")
    found = {}
    for name in (*DESIGNS, "Mean", "Risk in a slope"):
        if name == "Mean":
            found[name] = np.mean([*found.values()], axis=0)
        else:
            cohort = Cohort.read(folder, name) if name in DESIGNS else Cohort.with_risk_in_a_slope()
            found[name] = np.mean([mean_concordances(cohort, seed) for seed in range(repeats)], axis=0)
        row([name, *(f"{one:.3f}" for one in found[name])])


def pbc(folder: Path, repeats: int) -> None:
    """A transplant counts as censoring, as in pencal's analysis."""
    cohort = Cohort.read(folder, "pbc_followup")
    header("Landmarks", "AUC at year 5", "Brier score at year 5")
    panel, y = cohort.panel, cohort.people[OUTCOME]
    model = FSFCSurvival.auto(landmark=2 * YEAR, horizon=3 * YEAR, silence="all")
    scores = pd.concat(
        compare(panel, y, "fsfc", estimator=model, random_state=seed) for seed in range(repeats)
    )
    row(["Year 2", *(f"{scores[name].mean():.3f}" for name in ("auc", "brier"))])


def cost(folder: Path, repeats: int) -> None:
    cohort = Cohort.read(folder, "pbc_followup")
    panel, people = cohort.panel, cohort.people
    header("Recipe", "One landmark and cause, s", "Six landmarks and two causes, s", "Ratio")
    for name, make in {"Default": FSFCSurvival, "`auto`": FSFCSurvival.auto}.items():
        one = make(landmark=2 * YEAR, random_state=0)
        many = make(landmark=cohort.landmarks, horizon=cohort.horizon, event="death", random_state=0)
        fits = (
            partial(one.fit, panel, people[OUTCOME]),
            partial(many.fit, panel, people[["followup", "cause"]]),
        )
        few, all_ = medians(*(partial(seconds, fit) for fit in fits), repeats=repeats)
        row([name, few, all_, f"{all_ / few:.1f}"])


if __name__ == "__main__":
    studies = {"accuracy": accuracy, "pbc": pbc, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--repeats", type=int, default=3, help="of the five folds, or of a timing (default: 3)"
    )
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    studies[given.study](given.folder, given.repeats)

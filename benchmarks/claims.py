"""Count how often the report's claims are true, on simulated cohorts of pure noise and of known effects.

    python benchmarks/claims.py [--count 100] [--first 0]

The cohorts vary in size, features, visits and correlation, and take the four outcomes in turn. The level of
"up" raises the outcome, that of "down" lowers it, the slope of "rising" raises it, and so does "age". Every
other direction is false, also a rise or a peak in "up" or "down". Fresh data has 5,000 subjects.
"""

import argparse
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from measure import header, row
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel, compare
from pyfsfc.estimators.estimator import model_of
from pyfsfc.estimators.reporting import shown_cohort
from pyfsfc.report.evidence import evidence_in
from pyfsfc.report.words import sentences

ESTIMATORS = (FSFCClassifier(), FSFCRegressor(), FSFCSurvival(landmark=10), FSFCStatus(until=10))
TRUE = {
    "up": ("Higher values, on average", "higher"),
    "down": ("Higher values, on average", "lower"),
    "rising": ("At the same average, a rise", "higher"),
    "age": ("A higher value", "higher"),
}


def cohort(number: int, strength: float, size: int | None = None) -> tuple[Panel, Any]:
    design, random = np.random.default_rng(number), np.random.default_rng([number, size or 0, int(strength)])
    n, n_noise, n_visits = (design.choice(own) for own in ((100, 200, 400), (3, 10, 40), (4, 6, 12)))
    n, names = size or n, ["up", "down", "rising", *(f"noise{place}" for place in range(n_noise))]
    ids = pd.Index([f"s{place:04}" for place in range(n)])
    times = (np.arange(n_visits) + random.random((n, n_visits))) * 10 / n_visits
    levels, slopes = random.normal(size=(2, n, 1, len(names)))
    likeness = design.choice([0, 0.7])  # of the first three of the noise to the true features
    for own in (levels, slopes):
        own[..., 3:6] = likeness * own[..., :3] + np.sqrt(1 - likeness**2) * own[..., 3:6]
    values = levels + slopes * (times[:, :, None] - 5) / 4 + random.normal(0, 0.3, (*times.shape, len(names)))
    visits = pd.DataFrame(values.reshape(-1, len(names)), columns=names)
    people = pd.DataFrame({"age": random.normal(60, 10, n), "site": random.choice(list("abc"), n)}, ids)
    visits = visits.assign(id=ids.repeat(n_visits), time=times.ravel())
    signal = 1.2 * levels[:, 0, 0] - levels[:, 0, 1] + slopes[:, 0, 2] + 0.06 * (people["age"] - 60)
    panel = Panel.from_frame(visits, subject="id", time="time", static=people)
    return panel, outcome(number % 4, strength * signal, random)


def outcome(kind: int, signal: pd.Series, random: np.random.Generator) -> Any:
    n = len(signal)
    if kind < 2:
        noisy = signal + random.logistic(size=n)
        return noisy if kind else 1 * (noisy > 0.5)
    if kind == 2:
        death, censoring = random.exponential(10 * np.exp(-0.6 * signal)), random.uniform(0, 30, n)
        columns = {"followup": 10 + np.minimum(death, censoring), "event": death < censoring}
        return pd.DataFrame(columns, signal.index)
    times = random.uniform(11, 20, (n, 3))
    is_ill = random.random(times.shape) < expit(signal.to_numpy()[:, None] + (times - 16) / 5)
    status = pd.DataFrame({"id": signal.index.repeat(3), "time": times.ravel(), "ill": 1 * is_ill.ravel()})
    return Panel.from_frame(status, subject="id", time="time")


def is_true(name: str, sentence: str) -> bool:
    start, way = TRUE.get(name, ("never", ""))
    return sentence.startswith(start) and way in sentence.partition(" with ")[2].split()[:2]


def study(number: int, strength: float) -> Counter[str]:
    X, y = cohort(number, strength)
    model = ESTIMATORS[number % 4].set_params(random_state=number, n_jobs=1).fit(X, y)
    performance = evidence_in(compare(X, y, "fsfc", estimator=model, n_jobs=1))["performance"]
    said = sentences(model_of(model), shown_cohort(model, X, y))
    truths = [is_true(name, sentence) and strength > 0 for name, own in said.items() for sentence in own]
    beats, main = performance["beats_chance"], performance["figures"][0]
    found = {
        "beats chance": beats,
        "states a direction": beats and bool(truths),
        "states one without outer folds": bool(truths),
        "directions": beats * len(truths),
        "true directions": beats * sum(truths),
    }
    if strength:
        new, truth = cohort(number, strength, 5000)
        is_class = isinstance(model, FSFCClassifier)
        fresh = roc_auc_score(truth, model.decision_function(new)) if is_class else model.score(new, truth)
        found["interval covers the fresh score"] = main["low"] <= fresh <= main["high"]
    return Counter({name: int(count) for name, count in found.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first cohort's seed")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    totals: list[Counter[str]] = [Counter(), Counter()]
    for strength, total in enumerate(totals):
        for number in range(arguments.first, arguments.first + arguments.count):
            total.update(study(number, strength))
    header(f"Of {arguments.count} reports", "Pure noise", "Known effects")
    for name in totals[1]:
        row([name, *(total.get(name, "") for total in totals)])


if __name__ == "__main__":
    main()

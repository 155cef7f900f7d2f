"""Running one study of a design, and holding what its report claims against the simulated truth, and R."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from pyfsfc import compare
from pyfsfc.estimators.estimator import model_of
from pyfsfc.estimators.reporting import shown_cohort
from pyfsfc.report.evidence import evidence_in
from pyfsfc.report.words import sentences
from tests.designs.generator import cohort
from tests.r_engine.support import run

_FRESH = 6000


def study(design, seed, has_effects, out=None):
    made = cohort(design, seed, has_effects)
    model = design.estimator(seed).fit(made.X, made.y, **made.fitting)
    result = compare(made.X, made.y, "fsfc", estimator=model, cv=made.cv, n_jobs=1, out=out, **made.fitting)
    return made, model, evidence_in(result)


def claims(design, seed):
    """Count what is claimed of one cohort with effects, and of one with none.

    Folds estimate the score of the fit to all subjects. A fixed split scores the fit to its training part.
    """
    made, model, evidence = study(design, seed, True)
    if design.split == "fixed":
        model = _fitted_to(design.estimator(seed), made, made.cv.to_numpy() < 0)
    main = evidence["performance"]["figures"][0]
    made, of_noise, noise_evidence = study(design, seed, False)
    shown = shown_cohort(of_noise, made.X, made.y, *made.fitting.values())
    return Counter(
        cohorts=1,
        covered=int(main["low"] <= fresh_score(design, seed, model, main["title"]) <= main["high"]),
        found=int(evidence["performance"]["beats_chance"]),
        noise_beats_chance=int(noise_evidence["performance"]["beats_chance"]),
        # This is without the outer folds, which would silence most of these.
        noise_has_direction=int(bool(sentences(model_of(of_noise), shown))),
    )


def _fitted_to(model, made, chosen):
    fitting = {name: given[chosen] for name, given in made.fitting.items() if given is not None}
    return model.fit(made.X[chosen], made.y[chosen], **fitting)


def fresh_score(design, seed, model, title):
    """Score the model on many new subjects of the held-out sites, comparing those of one fold."""
    new = cohort(design, seed, size=_FRESH)
    if design.outcome == "status":
        readings = model.predict_readings(new.X, new.y).astype({"subject": int})
        predicted = readings.sort_values(["subject", "time"])["probability"].to_numpy()
    else:
        predicted = getattr(model, "decision_function" if design.outcome == "classes" else "predict")(new.X)
    folds = pd.Series(design.folds_of(new.sites) if design.knows_sites else 0, new.X.subjects.astype(int))
    table = new.table.assign(predicted=predicted, fold=folds).query("fold >= 0")
    if design.outcome == "number":
        means = table.groupby("fold").transform("mean")
        errors = table["y"] - table["predicted"] - ("within" in title) * (means["y"] - means["predicted"])
        return 1 - (errors**2).sum() / ((table["y"] - means["y"]) ** 2).sum()
    concordant, pairs = np.sum([_pairs(fold) for _, fold in table.groupby("fold")], axis=0)
    return concordant / pairs


def _pairs(fold):
    """Count the pairs whose order is known, and those of them that are predicted in that order."""
    if "event" in fold:
        is_case, times = fold["event"].to_numpy() > 0, (fold["followup"] - 1e-9 * fold["event"]).to_numpy()
    else:
        is_case, times = fold["y"].to_numpy() > 0, -fold["y"].to_numpy()
    is_known = times[is_case, None] < times
    predicted = fold["predicted"].to_numpy()
    above, level = (
        np.sum(is_known & way(predicted[is_case, None], predicted)) for way in (np.greater, np.equal)
    )
    return above + level / 2, is_known.sum()


def beside_r(designs, seed, folder):
    """Give each figure that the designs' reports state, overall and for some sites, with R's beside it."""
    stated = []
    for design in designs:
        made, model, evidence = study(design, seed, True, folder / str(design))
        rows = _held_out(design, made, model, pd.read_csv(folder / str(design) / "predictions.csv"))
        rows.to_csv(folder / f"{design}.csv", index=False)
        # Small groups are numbered, in the order of their names.
        sites = zip(evidence["sites"][:2], np.unique(rows["site"]), strict=False)
        parts = [
            {"name": "all"} | evidence["performance"],
            *(one | {"name": str(name)} for one, name in sites),
        ]
        stated += [
            (str(design), part["name"], _plain(figure["title"]), figure["value"])
            for part in parts
            for figure in part["figures"]
            if not figure["title"].startswith("Average precision")  # It is held to scikit-learn's.
        ]
    run(["Rscript", Path(__file__).with_name("reference.R")], cwd=folder)
    theirs = pd.read_csv(folder / "figures.out", dtype={"part": str})
    return pd.DataFrame(stated, columns=["design", "part", "title", "ours"]).merge(theirs, how="left")


def _plain(title):
    return title.partition(" at time")[0].replace("²", "2").replace("÷", "/")


def _held_out(design, made, model, predictions):
    rows = predictions.rename(columns={"subject": "id"}).round({"time": 6})
    rows = rows.merge(made.table.round({"time": 6}).reset_index())
    assert len(rows) == len(predictions)
    if design.outcome == "survival":
        horizon = model_of(model).outcome.horizon
        rows = rows.assign(horizon=horizon, risk=1 - rows[f"survival_{horizon:g}"])
    return rows.assign(site=made.sites[rows["id"]], intercept=rows["fold"] * (design.split == "by site"))

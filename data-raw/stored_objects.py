"""Write a release's interface, and its pickles and R object with what they must give for ever after.

    python data-raw/stored_objects.py FOLDER

Run it with the release's own pyfsfc and R package installed. FOLDER is the one that model_files.py wrote,
such as tests/model/format-1. It uses public names only.
"""

import argparse
import gzip
import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pyfsfc
from pyfsfc import FSFCClassifier, Panel, SplineSmoother, baselines, simulate, solve_path, stability_selection
from pyfsfc.cli import make_parser

SMALL = {"n_lambdas": 8, "max_reweightings": 1, "random_state": 0}
R_CODE = """
chicks <- subset(ChickWeight, Diet %in% c(1, 3))
fit <- fsfc::fsfc(chicks, "Diet", subject = "Chick", time = "Time", n_lambdas = 8, seed = 0)
exported <- mget(getNamespaceExports("fsfc"), asNamespace("fsfc"))
signatures <- lapply(exported, function(one) names(formals(one)))
expected <- predict(fit, chicks, type = "prob")
saveRDS(list(fit = fit, expected = expected, signatures = signatures), commandArgs(TRUE))
"""


def objects() -> dict[str, tuple[Any, str, Any]]:
    """Give each object, with a method and its argument."""
    X, y, *_ = simulate(40, 3, 2, 0, random_state=0)
    X = X[:, :, ::20].round(2)
    visits = pd.DataFrame(X.transpose(0, 2, 1).reshape(-1, 3), columns=["a", "b", "c"])
    visits = visits.assign(id=np.repeat([f"s{row}" for row in range(40)], 5), day=np.tile(np.arange(5), 40))
    people = pd.DataFrame({"age": np.arange(40.0), "ward": list("abcd") * 10}, visits["id"].unique())
    panel = Panel.from_frame(
        visits.drop(index=[3, 11, 21, 33, 42, 58]), subject="id", time="day", static=people
    )
    options = {
        "smoother": SplineSmoother(grid=6),
        "clip": 0.02,
        "count_readings": True,
        "n_components": 2,
        **SMALL,
    }
    kept = dict.fromkeys(["age", "ward", "a (readings)", "b"], 0)
    gapped = np.where(np.arange(X.size).reshape(X.shape) == 17, np.nan, X)
    fitted = FSFCClassifier(**options, penalty_weights=kept).fit(panel, y)
    curves = SplineSmoother(grid=4).fit_transform(panel)
    amounts = X[:, :, -1].sum(axis=1)
    events = pd.DataFrame({"followup": 5 + np.exp(-amounts).round(1), "event": np.arange(40) % 4 > 0})
    return {
        "number": (pyfsfc.FSFCRegressor(**SMALL).fit(X, amounts), "predict", gapped[:4]),
        "survival": (pyfsfc.FSFCSurvival(landmark=1, **SMALL).fit(X, events), "predict", gapped[:4]),
        "classifier": (fitted, "predict_proba", panel[:5]),
        "pace": (FSFCClassifier(smoother="pace", **SMALL).fit(panel, y), "predict_proba", panel),
        "paper": (FSFCClassifier.paper(**SMALL).fit(X, y), "predict_proba", gapped[:4]),
        "curves": (FSFCClassifier(**SMALL).fit(curves, y), "predict_proba", curves),
        "smoother": (SplineSmoother(grid=4).fit(panel), "transform", panel[:3]),
        "array smoother": (SplineSmoother(grid=4).fit(gapped), "transform", gapped[:3]),
        "rival on a panel": (
            baselines.CurveSVM(SplineSmoother(grid=4), 0).fit(panel, y),
            "decision_function",
            panel,
        ),
        "rival on an array": (baselines.AttributeSVM(None, 0).fit(gapped, y), "decision_function", gapped),
        "reduced rival": (baselines.ReducedSVM(FSFCClassifier(**SMALL), 0).fit(X, y), "decision_function", X),
    }


def results() -> dict[str, Any]:
    simulation = simulate(12, 2, 1, 0, random_state=1)
    X, y = simulate(40, 3, 2, 0, random_state=0)[:2]
    scored = FSFCClassifier(**SMALL).fit(X[:, :, ::20], y)
    return {
        "comparison": (scored, pyfsfc.compare(X[:, :, ::20], y, "fsfc", estimator=scored, cv=3, n_jobs=1)),
        "unfitted survival": pyfsfc.FSFCSurvival(landmark=3),
        "unfitted": FSFCClassifier(smoother=SplineSmoother(grid=7), rule="1se"),
        "simulation": simulation._replace(X=simulation.X[:, :, :2]),
        "path": solve_path(X[:, :, 0], y, [1, 2], [2.0, 1.0]),
        "stability": stability_selection(X[:, :, ::20], y, estimator=FSFCClassifier(**SMALL), n_pairs=4),
    }


def signatures() -> dict[str, list[tuple[str, str, str]]]:
    """Give the name, kind and default of each argument of each public function, class and method."""
    found = {name: getattr(pyfsfc, name) for name in pyfsfc.__all__}
    found |= {f"baselines.{name}": getattr(baselines, name) for name in baselines.__all__}
    for name, item in list(found.items()):
        for member, method in inspect.getmembers(item, inspect.isroutine) if inspect.isclass(item) else ():
            if not member.startswith(("_", "set_")) and "pyfsfc" in str(getattr(method, "__module__", "")):
                found[f"{name}.{member}"] = method
    made_by_us = ("DataWarning", "FSFCError", "Panel")
    return {
        name: [
            (one.name, one.kind.name, repr(one.default))
            for one in (() if name in made_by_us else inspect.signature(item).parameters.values())
        ]
        for name, item in found.items()
    }


def flags(parser: argparse.ArgumentParser, command: str = "") -> dict[str, list[str]]:
    found = {command: [flag for action in parser._actions for flag in action.option_strings]}
    for action in parser._actions:
        for name, child in action.choices.items() if isinstance(action.choices, dict) else ():
            found |= flags(child, f"{command} {name}".strip())
    return found


def main(folder: Path) -> None:
    calls = {
        name: (item, method, new, np.asarray(getattr(item, method)(new)))
        for name, (item, method, new) in objects().items()
    }
    (folder / "pickles.gz").write_bytes(gzip.compress(pickle.dumps((calls, results())), mtime=0))
    interface = {"signatures": signatures(), "flags": flags(make_parser())}
    (folder / "interface.json").write_text(json.dumps(interface) + "\n")
    subprocess.run(["Rscript", "-e", R_CODE.strip(), folder / "fit.rds"], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

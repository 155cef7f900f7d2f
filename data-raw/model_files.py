"""Write the model files of the current format version, with what they must predict for ever after.

Run from the root of the checkout, once for each new format version. Files of a released version are never
written again: the tests hold every later release to them.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel, SplineSmoother, simulate
from pyfsfc.cli import main as command
from pyfsfc.features.views import CHOICES
from pyfsfc.model.archive import FORMAT_VERSION
from pyfsfc.studies.demo_cohort import demo_cohort

FOLDER = Path("tests/model") / f"format-{FORMAT_VERSION}"
SMALL = {"n_lambdas": 10, "max_reweightings": 1, "random_state": 0}


def panel_of(visits: pd.DataFrame, people: pd.DataFrame) -> Panel:
    visits = visits[["id", "month", "glucose", "crp", "bmi"]]
    return Panel.from_frame(visits, subject="id", time="month", static=people.set_index("id")[["age", "sex"]])


def record(name: str, model: FSFCClassifier, new: object) -> dict[str, object]:
    model.save(FOLDER / f"{name}.fsfc")
    return {
        "classes": model.classes_.tolist(),
        "probabilities": model.predict_proba(new).tolist(),
        "summary": model.summary().to_dict("list"),
        "coefficients": model.coefficient_curves()["coefficient"][::7].tolist(),
        "path_rows": len(model.path_),
        "tuning_rows": len(model.cv_results_),
    }


def other_outcomes(panel: Panel, people: pd.DataFrame) -> dict[str, Any]:
    """The outcomes follow the demo's class, with noise."""
    random, people = np.random.default_rng(0), people.set_index("id")
    risk = (people["outcome"] == "yes") + random.normal(0, 0.3, len(people))
    death = 24 + random.exponential(20 * np.exp(-2 * risk))
    events = pd.DataFrame({"followup": death.clip(max=60), "event": death < 60}, people.index)
    status = pd.DataFrame({"id": people.index.repeat(3), "month": [30, 40, 50] * len(people)})
    ill = Panel.from_frame(status.assign(ill=status["month"] > death.repeat(3)), subject="id", time="month")
    return {
        "number": FSFCRegressor(rescale="log", **SMALL).fit(panel, risk),
        "survival": FSFCSurvival(landmark=24, rescale="rank", **SMALL).fit(panel, events),
        "status": FSFCStatus(since=1, until=24, **SMALL).fit(panel, ill),
    }


def commanded(name: str, model: Any, *data: str) -> None:
    model.save(path := FOLDER / f"{name}.fsfc")
    if command(["predict", str(path), *data, "--explain", "--out", str(FOLDER / f"{name}.predicted.csv")]):
        sys.exit(f"{path} cannot predict.")


def main() -> None:
    if any(FOLDER.glob("*.fsfc")):
        sys.exit(f"{FOLDER} is already written. A new format needs a new FORMAT_VERSION.")
    FOLDER.mkdir(exist_ok=True)
    training, new = demo_cohort(200, seed=1), demo_cohort(5, seed=2)
    new.visits[["id", "month", "glucose", "crp", "bmi"]].to_csv(FOLDER / "visits.csv", index=False)
    new.people[["id", "age", "sex"]].to_csv(FOLDER / "people.csv", index=False)
    panel, people = panel_of(*training), training.people
    splines = FSFCClassifier(
        smoother=SplineSmoother(grid=25, extrapolate="linear"),
        clip=0.01,
        count_readings=True,
        penalty_weights={"sex": 0, "crp (readings)": 0, "bmi": np.inf},
        positive_class="no",
        **SMALL,
    ).fit(panel, people["outcome"].to_numpy())
    three = (people["outcome"] == "yes") * (1 + (people["age"] > 64))
    pace = FSFCClassifier(smoother="pace", n_components=2, class_weight="balanced", **SMALL).fit(
        panel, three.to_numpy()
    )

    X, y, X_new, *_ = simulate(80, 3, 2, 4, random_state=0)
    X, X_new = X[:, :, ::10], X_new[:, :, ::10].round(3)
    X_new[0, :, 4] = np.nan
    expected = {
        "splines": record("splines", splines, panel_of(*new)),
        "pace": record("pace", pace, panel_of(*new)),
        "array": record("array", FSFCClassifier.paper(**SMALL).fit(X, y), X_new),
    }
    tables = str(FOLDER / "visits.csv"), "--labels", str(FOLDER / "people.csv")
    for name, model in other_outcomes(panel, people).items():
        commanded(name, model, *tables)
    X, y, X_signals, *_ = simulate(80, 1, 1, 4, random_state=0)
    X[:, :, ::4][np.random.default_rng(0).random((80, 1, 25)) < 0.1] = np.nan
    np.save(FOLDER / "signals.npy", X_signals[:, :, ::4])
    viewed = FSFCClassifier(views=CHOICES, n_components=1, ridge_ratio=100, adaptive=None, **SMALL)
    commanded("views", viewed.fit(X[:, :, ::4], y), str(FOLDER / "signals.npy"))
    np.savetxt(FOLDER / "array.csv", X_new.reshape(4, -1), "%g", ",")
    (FOLDER / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()

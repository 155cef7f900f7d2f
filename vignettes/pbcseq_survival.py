"""From visits to survival curves: which liver tests of the first two years predict how soon a patient dies?

    python vignettes/pbcseq_survival.py FOLDER    # reads the data from R's survival package

survival::pbcseq holds the visits of 312 Mayo Clinic patients with primary biliary cirrhosis (Murtaugh et
al., 1994).
"""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd

from pyfsfc import FSFCSurvival, Panel, compare

folder = Path(sys.argv[1] if sys.argv[1:] else "pbcseq-survival")

# %% The cohort
# Every visit is kept, and so is every patient. A transplant ends the follow-up without a death.

export = ["Rscript", "--no-init-file", "-e", "write.csv(survival::pbcseq, row.names = FALSE)"]
visits = pd.read_csv(io.BytesIO(subprocess.check_output(export)))
people = visits.groupby("id").first()
causes = people.status.map({0: "alive", 1: "transplant", 2: "death"})
outcome = pd.DataFrame({"followup": people.futime, "event": causes})
tests = ["ascites", "edema", "bili", "chol", "albumin", "alk.phos", "ast", "platelet", "protime"]
panel = Panel.from_frame(visits, subject="id", time="day", include=tests, static=["age", "sex"])

# %% The fit
# The landmark keeps the patients who were at risk on day 730, and their readings up to then. Lab values are
# skewed, so they go on a log scale. Age is a known risk factor, and stays in the model.

model = FSFCSurvival.auto(
    landmark=730, event="death", rescale="log", penalty_weights={"age": 0}, random_state=0
)
model.fit(panel, outcome)
print(f"Left out: {model.left_out_}\n\n{model.summary().to_string(index=False)}\n")

# %% How well it predicts
# Outer folds repeat the whole fit. "last-value" is a Cox model of each test's last reading.

scores = compare(panel, outcome, estimator=model, n_jobs=1, out=folder)
print(scores.groupby("method")[["c_index", "auc", "brier"]].mean().round(3))
model.report(folder / "report.html", panel, outcome, comparison=scores)

# %% Survival curves
# They are the chances of being alive, for a patient who was on day 730.

at_risk, years = panel[panel.align(people.futime > 730).to_numpy()], [3, 5, 8, 10]
curves = model.predict_survival(at_risk, [365.25 * year for year in years])
print(f"\nSurvival by year:\n{pd.DataFrame(curves, at_risk.subjects, years).head().round(2)}")
print(f"\nThe report, with Kaplan–Meier curves by risk group, is in {folder}")

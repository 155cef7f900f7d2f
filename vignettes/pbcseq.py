"""Which liver tests predict death? An analysis in Python, with R doing the smoothing.

    python vignettes/pbcseq.py                    # needs pyfsfc[r], and R's survival, fda and kernlab
    python vignettes/pbcseq.py --engine native    # the same curves without fda, and far sooner

survival::pbcseq holds the visits of 312 Mayo Clinic patients with primary biliary cirrhosis (Murtaugh et
al., 1994). We ask which measurements of the first three years predict death by year eight. pbcseq.R is the
same analysis in R.
"""

import argparse
import io
import subprocess

import pandas as pd

from pyfsfc import FSFCClassifier, Panel, SplineSmoother, compare

TESTS = "ascites,hepato,spiders,edema,bili,chol,albumin,alk.phos,ast,platelet,protime,stage"
parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("--engine", choices=["fda", "native"], default="fda")
parser.add_argument("--tests", default=TESTS, help="the measurements to consider (default: all twelve)")
arguments = parser.parse_args()

# %% The cohort
# Read the data from R. Keep the patients who were alive at year three, so that the number of visits cannot
# give the outcome away, and whose fate at year eight is known.

export = ["Rscript", "--no-init-file", "-e", "write.csv(survival::pbcseq, row.names = FALSE)"]
pbc = pd.read_csv(io.BytesIO(subprocess.check_output(export)))
year = 365.25
pbc["died"] = (pbc.status == 2) & (pbc.futime <= 8 * year)
pbc = pbc[(pbc.futime > 3 * year) & (pbc.died | (pbc.futime > 8 * year)) & (pbc.day <= 3 * year)]

outcome = pbc.groupby("id").died.first().map({False: "alive", True: "dead"})
tests = arguments.tests.split(",")
panel = Panel.from_frame(pbc, subject="id", time="day", include=tests, static=["age", "sex"])
print(panel)

# %% The fit
# With engine="fda", R's smooth.basis draws each curve, and each feature gets the penalty of least mean GCV.

model = FSFCClassifier.auto(smoother=SplineSmoother(engine=arguments.engine), random_state=0).fit(
    panel, outcome
)
print(f"\nSelected, with effects for {model.positive_class_}:")
print(model.summary().to_string(index=False))

# %% Against kernlab
# Outer folds give an honest measure. "svm" is kernlab::ksvm on all the curves, and "rsvm" on the selected
# features alone. Each method smooths again in each fold, so this uses the native engine: the same curves.

folds = compare(panel, outcome, ["fsfc", "svm", "rsvm"], cv=3, n_jobs=1, random_state=0)
print()
print(folds.groupby("method")[["accuracy", "auc", "majority_rate"]].mean().round(3))

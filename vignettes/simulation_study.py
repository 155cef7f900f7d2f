"""The paper's simulation: one replication step by step, and then a small study.

    python vignettes/simulation_study.py OUT [--n 300 --p 800 --reps 5]

It needs R with kernlab, for the rival SVM.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import pandas as pd

from pyfsfc import FSFCClassifier, simulate
from pyfsfc.baselines import AttributeSVM, ReducedSVM

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("out", type=Path)
parser.add_argument("--n", type=int, default=300)
parser.add_argument("--p", type=int, default=800)
parser.add_argument("--reps", type=int, default=5)
size = parser.parse_args()

# %% Of p curves for each subject, two decide the label. `support` says which.
X, y, X_test, y_test, support = simulate(n=size.n, p=size.p, n_active=2, random_state=0)
print("True features:", [f"x{position}" for position in support])

# %% The paper's recipe, and the default, which adds an intercept and reweights the penalty.
recipes = {"fsfc-paper": FSFCClassifier.paper(random_state=0), "fsfc": FSFCClassifier(random_state=0)}
for name, model in recipes.items():
    model.fit(X, y)
    print(f"{name}: test accuracy {model.score(X_test, y_test):.2f}, with {list(model.selected_features_)}")

# %% The rivals are classifiers too. feSVM sees attributes of every curve; r-SVM sees what FSFC kept.
for name, rival in {"fesvm": AttributeSVM(random_state=0), "rsvm": ReducedSVM(random_state=0)}.items():
    print(f"{name}: test accuracy {rival.fit(X, y).score(X_test, y_test):.2f}")

# %% One replication proves little. The study repeats all this on fresh data, and resumes if it is stopped.
options = f"--n {size.n} --p {size.p} --active 2,5 --reps {size.reps} --methods fsfc,fsfc-paper,rsvm"
command = ["pyfsfc", "reproduce", "simulation", *options.split(), "--out", str(size.out)]
subprocess.run([sys.executable, "-m", *command], check=True)

# %% Within a replication every method saw the same subjects, so compare them in pairs.
results = pd.read_csv(size.out / "results.csv")
accuracy = results.pivot_table("test_accuracy", index=["active", "replication"], columns="method")
gain = (accuracy["fsfc"] - accuracy["fsfc-paper"]).groupby("active").agg(["mean", "sem"])
print(f"\nThe default's gain in test accuracy over the paper's recipe:\n{gain.round(3)}")

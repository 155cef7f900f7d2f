"""The paper's second experiment on SHARE, and then a question of your own.

    python vignettes/share_study.py OUT [--folder YOUR_DOWNLOAD --reps 20]

Without a folder it uses synthetic files, in which body mass and doctor visits are tied to diabetes, and
mobility, recall and sex to heart attack. It needs the `formats` extra, and no R.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import pandas as pd

from pyfsfc import FSFCClassifier, read_share

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("out", type=Path)
parser.add_argument("--folder", type=Path)
parser.add_argument("--reps", type=int, default=20)
choices = parser.parse_args()
source = "SHARE" if choices.folder else "synthetic"

# %% Each replication draws as many healthy subjects as affected ones, and holds out a quarter.
# The paper smoothed with R's fda: to do so too, leave out --engine native.
options = f"--experiment 2 --outcome diabetes --reps {choices.reps} --methods fsfc --engine native"
command = ["pyfsfc", "reproduce", "share", str(choices.folder or "--synthetic"), *options.split()]
subprocess.run([sys.executable, "-m", *command, "--out", str(choices.out)], check=True)

# %% Trust a feature that is selected whoever is drawn. One that enters near 1 is among the first.
selected = pd.read_csv(choices.out / "selected.csv")
stable = selected.loc[selected["stable"], ["feature", "times_selected", "entry_ratio"]]
print(f"\nDiabetes ({source} data):\n{stable.round(2).to_string(index=False)}")

# %% The reader gives an ordinary panel, for any of the eleven diseases and any rule on attendance.
folder = choices.folder or choices.out / "synthetic-files"
panel, labels, steps = read_share(folder, outcome="heart_attack", min_waves=8)
print(f"\nSubjects: {steps}")

# %% Few are affected. Rather than drop healthy subjects, give the two classes equal weight.
model = FSFCClassifier.auto(class_weight="balanced", random_state=0).fit(panel, labels)
print(f"\nHeart attack ({source} data):\n{model.summary().round(2).to_string(index=False)}")

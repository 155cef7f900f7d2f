"""Cohorts whose hazards are known, and R's own estimates."""

import numpy as np
import pandas as pd

from pyfsfc import FSFCSurvival, Panel
from tests.outcomes.simulated import SMALL
from tests.r_engine.support import run_r

LANDMARKS = [1, 3, 5]


def survival(**settings):
    return FSFCSurvival(
        **SMALL | {"views": "last", "landmark": LANDMARKS, "horizon": 5, "event": "death"} | settings
    )


def panel(visits, people):
    return Panel.from_frame(visits, subject="id", time="time", static=people[["age", "site"]])


def cohort(seed, n, fading=False):
    """Death goes with "a" and age, and a transplant with "b". Each is read yearly, until the event.

    The hazards are constant, except that with ``fading`` "a" matters only up to year 4.
    """
    random = np.random.default_rng(seed)
    ids = pd.Index([f"s{row:04}" for row in range(n)], name="id")
    people = pd.DataFrame(random.normal(size=(n, 4)), ids, ["a", "b", "c", "age"])
    people["site"] = random.choice(["north", "south"], n)
    people["death"] = 0.06 * np.exp(
        0.8 * people["a"] + 0.4 * people["age"] + 0.7 * (people["site"] == "south")
    )
    people["transplant"] = 0.05 * np.exp(0.8 * people["b"])
    times = {name: random.exponential(1 / people[name]) for name in ("death", "transplant")}
    if fading:
        later = 4 + random.exponential(np.exp(0.8 * people["a"]) / people["death"])
        times["death"] = np.where(times["death"] > 4, later, times["death"])
    times = pd.DataFrame(times | {"censored": random.uniform(2, 30, n).clip(max=14)}, ids)
    people["followup"], people["event"] = np.ceil(20 * times.min(axis=1)) / 20, times.idxmin(axis=1)
    visits = people.loc[ids.repeat(8), ["a", "b", "c"]] + random.normal(0, 0.05, (8 * n, 3))
    visits = visits.assign(time=np.tile(np.arange(8.0), n)).reset_index()
    return visits[visits["time"] < visits["id"].map(people["followup"])], people


def outcome(people):
    return people[["followup", "event"]]


def true_incidence(people, duration):
    total = people["death"] + people["transplant"]
    return (people["death"] / total * (1 - np.exp(-total * duration))).to_numpy()


def numbers_of_r(code, folder, **tables):
    """Run code that ends in a vector, with these data frames."""
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")
    reading = "".join(f'{name} <- read.csv("{name}.csv", stringsAsFactors = TRUE)\n' for name in tables)
    script = f"library(survival)\n{reading}found <- {{{code}}}\ncat(format(c(found), digits = 12))"
    return np.array(run_r(script, cwd=folder).split(), dtype=float)

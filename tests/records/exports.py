"""Health records with a known truth: labs and codes on a calendar, and several admissions a patient."""

import numpy as np
import pandas as pd
from scipy.special import expit

from pyfsfc import Panel

QUICK = {"n_lambdas": 20, "max_reweightings": 1, "random_state": 0, "n_jobs": 1}
START, DAY = pd.Timestamp("2014-06-01"), pd.Timedelta(days=1)
CODES = ["I50", "E11", "N18", *(f"Z{number:02}" for number in range(8))]
ROLES = {"subject": "id", "time": "date", "feature": "code", "value": "value"}


def export(n_patients=250, seed=0):
    """Give the events and the stays. Death goes with age, and with I50 and creatinine in the year before."""
    random = np.random.default_rng(seed)
    ids, levels = np.array([f"p{number}" for number in range(n_patients)]), random.normal(size=n_patients)

    def rows(name, owners, values):
        dates = START + pd.to_timedelta(random.integers(0, 1500, len(owners)), "D")
        return pd.DataFrame({"id": ids[owners], "date": dates, "code": name, "value": values})

    everyone = np.arange(n_patients).repeat(16)
    events = pd.concat(
        [
            rows(
                "creatinine",
                everyone,
                (10 + levels[everyone] + random.normal(0, 0.3, len(everyone))).round(2),
            ),
            rows("sodium", everyone, random.normal(140, 3, len(everyone)).round(1)),
            *(rows(name, random.integers(n_patients, size=2 * n_patients), np.nan) for name in CODES),
            rows("rare", np.arange(3).repeat(20), np.nan),
        ]
    ).drop_duplicates(["id", "date", "code"])
    owners = random.permutation(np.arange(n_patients).repeat(random.integers(1, 4, n_patients)))
    stays = pd.DataFrame(
        {"id": ids[owners], "admitted": START + DAY * random.integers(400, 1400, len(owners))}
    )
    stays = stays.assign(level=levels[owners]).drop_duplicates(["id", "admitted"], ignore_index=True)
    stays["age"] = random.normal(60, 10, len(stays)).round()
    risk = 2.5 * had(events, stays, "I50") + 1.2 * stays.pop("level") + (stays["age"] - 60) / 12 - 1.2
    stays["died"] = 1 * (random.random(len(stays)) < expit(risk))
    stays["days"] = np.ceil(random.exponential(200 * np.exp(-risk))).clip(max=400)
    stays["event"] = 1 * (stays["days"] < 400)
    return events.sample(frac=1, random_state=seed, ignore_index=True), stays


def in_windows(events, stays, since=-365, until=0):
    """Do by hand what anchoring does: a row for each stay and event, with the stay's number as ``row``."""
    both = stays[["id", "admitted"]].assign(row=np.arange(len(stays))).merge(events, on="id")
    both["day"] = (both["date"] - both["admitted"]) / DAY
    return both[both["day"].between(since, until)]


def had(events, stays, code):
    return np.isin(np.arange(len(stays)), in_windows(events[events["code"] == code], stays)["row"])


def anchored(events, stays, since=-365, until=0, **options):
    panel = Panel.from_frame(events, **ROLES | options)
    return panel.anchored(stays.set_index("id")["admitted"], since, until, static=stays[["age"]])

"""From a table to the parts of a panel."""

from collections.abc import Sequence

import pandas as pd

from pyfsfc.data.keys import key, keys
from pyfsfc.data.panel import Panel
from pyfsfc.data.readings import Readings


def assemble(
    frame: pd.DataFrame,
    subject: str,
    time: str,
    feature: str | None,
    value: str | None,
    static: pd.DataFrame | Sequence[str] | None,
    categorical: Sequence[str],
) -> Panel:
    codes, subjects = pd.factorize(frame[subject])
    if not isinstance(static, pd.DataFrame):
        static = frame.groupby(subject)[list(static or [])].first()
    people = static.set_axis(keys(static.index)).reindex(keys(subjects)).reset_index(drop=True)
    for name in people:
        if name in categorical or not pd.api.types.is_numeric_dtype(people[name]):
            people[name] = people[name].astype(object).map(key, na_action="ignore").astype("category")
        else:
            people[name] = people[name].astype(float)
    times = frame[time].to_numpy(float)
    if feature is None:
        names = [name for name in frame if name not in (subject, time, *people)]
        readings = {
            str(name): Readings.from_rows(codes, times, frame[name].to_numpy(float), len(subjects))
            for name in names
        }
    else:
        values = frame[value].to_numpy(float)
        readings = {
            str(name): Readings.from_rows(codes[rows], times[rows], values[rows], len(subjects))
            for name, rows in frame.groupby(feature).indices.items()
        }
    layout = {
        "subject": subject,
        "time": time,
        "feature": feature,
        "value": value,
        "categorical": list(categorical),
    }
    return Panel(pd.Index(subjects, name=subject), readings, people, _layout=layout)

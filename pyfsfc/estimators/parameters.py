"""The estimator's arguments as JSON."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyfsfc.estimators.smoother import SplineSmoother
from pyfsfc.smoothing.grids import checked_grid


def to_record(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(value) for name, value in settings.items()}


def from_record(record: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := set(record) - set(known):
        raise ValueError(f"it has the unknown settings {sorted(unknown)}")
    restored = {name: _restored(value) for name, value in record.items()}
    return {
        name: tuple(value) if isinstance(value, list) and isinstance(known[name], tuple) else value
        for name, value in restored.items()
    }


def _plain(value: Any) -> Any:
    if isinstance(value, SplineSmoother):
        arguments = value.get_params() | {"grid": checked_grid(value.grid)}
        return {"spline_smoother": to_record(arguments)}
    if isinstance(value, Mapping | pd.Series):
        return {"pairs": [[_plain(name), _plain(item)] for name, item in value.items()]}
    if isinstance(value, datetime.date | np.datetime64):
        return pd.Timestamp(value).isoformat()
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(value) / pd.Timedelta(days=1)
    if np.ndim(value):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not np.isfinite(value):
        return {"number": repr(value)}
    # What is left is a random generator. Its state has moved on since the fit, and means nothing now.
    return value if isinstance(value, str | int | float) else None


def _restored(value: Any) -> Any:
    match value:
        case {"spline_smoother": arguments}:
            return SplineSmoother(**from_record(arguments, SplineSmoother().get_params()))
        case {"pairs": pairs}:
            return {_restored(name): _restored(item) for name, item in pairs}
        case {"number": text}:
            return float(text)
        case list():
            return [_restored(item) for item in value]
        case str() | int() | float() | None:
            return value
    raise ValueError("a setting has an unknown form")

"""Times as numbers. Dates count as days since 1970-01-01, and durations as days."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.checks import is_number
from pyfsfc.base.errors import InputError
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.wording import option
from pyfsfc.data.keys import keys

CLOCKS = ("number", "date")
_DAY = np.timedelta64(1, "D")


def days_since_1970(dates: pd.Series) -> Floats:
    """Give dates as days; those with a time zone are counted in UTC."""
    return (dates.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / _DAY


def parse_dates(texts: pd.Series, form: str) -> Floats:
    """Give texts in a ``strptime`` form, or "ISO8601", as days since 1970. Any others are NaN."""
    return days_since_1970(pd.to_datetime(texts, format=form, errors="coerce", utc=True))


def as_times(values: Any) -> tuple[Floats, str]:
    """Give numbers, dates or durations as numbers, with their clock. Raise ValueError for anything else."""
    series = pd.Series(values).infer_objects()
    if series.dtype == object and pd.api.types.infer_dtype(series) in ("date", "datetime"):
        series = pd.to_datetime(series, utc=True)
    if series.dtype.kind == "M":
        return days_since_1970(series), "date"
    if series.dtype.kind == "m":
        return series.to_numpy("timedelta64[us]") / _DAY, "number"
    return pd.to_numeric(series).to_numpy(np.float64, na_value=np.nan), "number"


def as_time(name: str, value: Any, clock: str) -> float:
    """Put one of the user's arguments on the data's clock. Text is a number, or a date as in 2020-01-31."""
    try:
        given: Any = _parsed(value) if isinstance(value, str) else value
        (time,), own_clock = as_times([given])
    except (TypeError, ValueError):
        time, own_clock = np.nan, clock
    if np.isnan(time) or isinstance(value, bool):
        raise InputError(f"{option(name)} must be a number, or a date such as 2020-01-31, not {value!r}.")
    if own_clock == clock or (is_number(given) and np.isinf(given)):
        return float(time)
    if clock == "number":
        raise InputError(f"{option(name)} is a date, but the data's times are numbers. Give a number.")
    raise InputError(
        f"{option(name)} is a number, but the data's times are dates. Give a date such as 2020-01-31, or "
        f"count days from each subject's first reading with {option('from_first_visit', True)}."
    )


def _parsed(text: str) -> float | datetime.datetime:
    try:
        return float(text)
    except ValueError:
        return datetime.datetime.fromisoformat(text.strip())


def user_times(times: Floats, clock: str) -> NDArray[Any]:
    """Give times as the user gave them: dates, to the second, or numbers."""
    if clock != "date":
        return times
    return np.datetime64(0, "s") + np.round(times * 86_400).astype("timedelta64[s]")


def time_text(time: float, clock: str) -> str:
    """Write a time as the user could type it."""
    if clock != "date":
        return f"{time:.10g}"
    return str(user_times(np.array(time), clock)).removesuffix("T00:00:00")


@dataclass(frozen=True)
class Window:
    """The times whose readings count, both ends included."""

    since: float = -np.inf
    until: float = np.inf

    @classmethod
    def of(cls, since: Any, until: Any, clock: str) -> Self:
        window = cls(
            -np.inf if since is None else as_time("since", since, clock),
            np.inf if until is None else as_time("until", until, clock),
        )
        if window.since > window.until:
            raise InputError(f"The window is empty: {option('since')} is later than {option('until')}.")
        return window

    @property
    def is_open(self) -> bool:
        return self == Window()

    def __and__(self, other: "Window") -> "Window":
        return Window(max(self.since, other.since), min(self.until, other.until))

    def holds(self, times: Floats) -> Flags:
        return (times >= self.since) & (times <= self.until)

    def keeps_cells(self, times: Floats, is_declared_static: bool = False) -> Flags:
        """Flag the cells of a table that count: those inside the window, and those without a time.

        A declared static variable holds from when it is written, so its cells before ``since`` count too.
        """
        return (Window(until=self.until) if is_declared_static else self).holds(times) | np.isnan(times)

    def text(self, clock: str) -> str:
        ends = {"from": self.since, "up to": self.until}
        words = [f"{word} {time_text(time, clock)}" for word, time in ends.items() if np.isfinite(time)]
        return " ".join(words) or "at all times"

    def record(self) -> Record:
        return {name: time for name, time in vars(self).items() if np.isfinite(time)}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(**{name: fields.number(name) for name in ("since", "until") if fields.has(name)})


@dataclass(frozen=True, eq=False)
class Origins:
    """Each subject's time 0, such as their first visit. A reading's time is the table's minus this."""

    # By the key of the subject, as numbers. Subjects whom a split of the data left behind keep theirs.
    times: pd.Series
    # That of the table, before the origins were subtracted.
    clock: str

    @classmethod
    def from_series(cls, series: pd.Series) -> Self:
        """Take numbers or dates, indexed by key."""
        times, clock = as_times(series)
        return cls(pd.Series(times, series.index), clock)

    def to_series(self) -> pd.Series:
        return pd.Series(user_times(self.times.to_numpy(), self.clock), self.times.index)

    def of(self, subjects: pd.Index) -> Floats:
        """Give the origins of these subjects, with NaN for one who has none."""
        return self.times.reindex(keys(subjects)).to_numpy()


@dataclass(frozen=True, eq=False)
class IndexTimes:
    """Each row's time 0, such as an admission. A subject may have several rows."""

    times: Floats
    # That of the table, on which the index times are.
    clock: str
    # The readings that the rows have kept, counted from the index time.
    window: Window
    # If the rows are stacked, each one's landmark, on the clock that the readings had before.
    landmarks: Floats | None = None

    def take(self, positions: Integers) -> Self:
        landmarks = None if self.landmarks is None else self.landmarks[positions]
        return replace(self, times=np.append(self.times, np.nan)[positions], landmarks=landmarks)

    def shown(self) -> NDArray[Any]:
        """Give them as the user would write them."""
        return user_times(self.times, self.clock)


def round_step(least: float) -> float:
    """Give the smallest number of the form 1, 2 or 5 times a power of ten that is at least ``least``."""
    power = 10.0 ** np.floor(np.log10(least))
    return float(next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9)))


def round_time(times: Any, span: float) -> Any:
    """Round times to a step of 1, 2 or 5 times a power of ten, between 1/50 and 1/20 of ``span``."""
    step = round_step(span / 50)
    return np.round(np.round(np.divide(times, step)) * step, 12)


def asked_times(times: Any, clock: str) -> Floats:
    """Put the times that a prediction is asked for on the model's clock."""
    listed = [times] if isinstance(times, str) or not np.iterable(times) else times
    return np.array([as_time("times", time, clock) for time in listed], dtype=np.float64)

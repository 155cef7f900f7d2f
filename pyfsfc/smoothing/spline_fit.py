"""One feature's spline: its penalty, and the rules for short curves and gaps. Both engines share them."""

from dataclasses import dataclass, replace

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.fields import Fields, Record
from pyfsfc.data.clock import Window
from pyfsfc.data.readings import Readings
from pyfsfc.smoothing.fda import FdaEngine
from pyfsfc.smoothing.gaps import bridge_gaps
from pyfsfc.smoothing.native import NativeEngine

ENGINES = ("native", "fda")
_STIFFEST = 1e30  # a penalty that gives a straight line to the last digit
# Between readings closer than this share of a feature's span, rounding would decide the slope.
_LEAST_GAP = 1e-9


def make_engine(name: str) -> NativeEngine | FdaEngine:
    """Both engines fit curves of three or more readings, whose times are scaled to about [0, 1]."""
    return NativeEngine() if name == "native" else FdaEngine()


@dataclass(frozen=True)
class TimeScale:
    """The first and last training times of a feature, which map to 0 and 1."""

    start: float
    end: float

    @classmethod
    def of(cls, times: Floats) -> "TimeScale":
        return cls(float(times.min()), float(times.max()))

    @classmethod
    def from_fields(cls, fields: Fields) -> "TimeScale":
        return cls(fields.number("start"), fields.number("end", least=fields.number("start")))

    @property
    def window(self) -> Window:
        return Window(self.start, self.end)

    @property
    def span(self) -> float:
        return self.end - self.start or 1.0

    def scaled(self, times: Floats) -> Floats:
        return (times - self.start) / self.span

    def grid(self, grid: int | Floats) -> Floats:
        """The times always increase: a feature read at one time only gets a unit of time from there."""
        end = self.end if self.end > self.start else self.start + 1
        return np.linspace(self.start, end, grid) if isinstance(grid, int) else grid


@dataclass(frozen=True)
class SplineFit:
    """``penalty`` applies to the scaled times."""

    scale: TimeScale
    penalty: float
    linear: bool
    engine: str

    def record(self) -> Record:
        options = {"penalty": self.penalty, "linear": self.linear, "engine": self.engine}
        return {"method": "spline", **vars(self.scale), **options}

    @classmethod
    def from_fields(cls, fields: Fields) -> "SplineFit":
        penalty, linear = fields.number("penalty", 0), fields.value("linear", bool)
        return cls(TimeScale.from_fields(fields), penalty, linear, fields.value("engine", str, ENGINES))

    @property
    def penalty_in_user_time(self) -> float:
        return self.penalty * self.scale.span**3

    def curves(self, readings: Readings, times: Floats) -> Floats:
        """Give each subject a spline; for two readings a line, for one a constant, and for none NaN."""
        curves = np.full((len(readings), len(times)), np.nan)
        grid, counts = self.scale.scaled(times), readings.counts
        curves[counts == 1] = readings.values[readings.offsets[:-1][counts == 1], None]
        curves[counts == 2] = _lines(readings, readings.offsets[:-1][counts == 2], times, self.linear)
        long, origins = _long_curves(readings, self.scale)
        if len(long):
            fitted = make_engine(self.engine).evaluate(long, self.penalty, grid, self.linear)
            bridge_gaps(fitted, long, self.penalty, grid)
            curves[counts > 2] = np.add(fitted, origins[:, None], out=fitted)
        return curves


def fit_spline(readings: Readings, penalty: float | None, linear: bool, engine: str) -> SplineFit:
    """Take a penalty in the user's time, or with None choose the one with the lowest mean GCV."""
    scale = TimeScale.of(readings.times)
    if penalty is not None:
        return SplineFit(scale, min(penalty / scale.span**3, _STIFFEST), linear, engine)
    long = _long_curves(readings, scale)[0]
    penalties = candidate_penalties(long.counts.mean() if len(long) else 3)
    if not len(long):
        return SplineFit(scale, float(penalties[-1]), linear, engine)
    gcv = make_engine(engine).scores(long, penalties)[0].mean(axis=0)
    # Curves of three readings, or without noise, tie at every penalty. A tie goes to the smoothest.
    is_best = gcv <= gcv.min() * (1 + 1e-6) + 1e-16 * np.mean(long.values**2)
    return SplineFit(scale, float(penalties[is_best][-1]), linear, engine)


def interpolated(readings: Readings, times: Floats) -> Floats:
    """Give the splines through the readings: for new gaps in curves that training did not smooth."""
    return SplineFit(TimeScale.of(times), penalty=0.0, linear=False, engine="native").curves(readings, times)


def bridged(curves: Floats, times: Floats) -> Floats:
    """Fill the NaN in each row, in place, from the interpolating spline of its other values."""
    has_gap = np.isnan(curves).any(axis=1)
    if has_gap.any():
        curves[has_gap] = interpolated(Readings.from_matrix(curves[has_gap], times), times)
    return curves


def candidate_penalties(mean_count: float) -> Floats:
    """Give half-decades, from near interpolation of a curve with so many readings to near a straight line."""
    decades = np.log10(mean_count)
    return 10 ** (np.arange(np.floor(-6 - 6 * decades), np.ceil(2 * decades) + 1) / 2)


def _long_curves(readings: Readings, scale: TimeScale) -> tuple[Readings, Floats]:
    """Give the curves of three or more readings, on scaled times and less their first values, and those
    values.
    """
    long = readings.take(np.flatnonzero(readings.counts > 2))
    origins = long.values[long.offsets[:-1]]
    times = _apart(scale.scaled(long.times), long)
    return replace(long, times=times, values=long.values - origins.repeat(long.counts)), origins


def _apart(times: Floats, readings: Readings) -> Floats:
    """Move apart the times that nearly coincide, so that both engines get the same well-conditioned
    problem.
    """
    firsts = readings.offsets[:-1]
    lacking = (_LEAST_GAP - np.diff(times, prepend=0.0)).clip(min=0)
    lacking[firsts] = 0
    if not lacking.any():
        return times
    shifts = np.cumsum(lacking)
    return times + (shifts - shifts[firsts].repeat(readings.counts))


def _lines(readings: Readings, firsts: np.ndarray, grid: Floats, linear: bool) -> Floats:
    start, end = readings.times[firsts, None], readings.times[firsts + 1, None]
    low, high = readings.values[firsts, None], readings.values[firsts + 1, None]
    shares = (grid - start) / (end - start)
    return low + (high - low) * (shares if linear else shares.clip(0, 1))

"""Two units in one feature: by the table's own word, or as two heaps of one shape on a log scale."""

import numpy as np

from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.check import Check, names_of
from pyfsfc.diagnostics.course import Course
from pyfsfc.diagnostics.finding import Clue, Finding
from pyfsfc.diagnostics.specimen import Context, Specimen, leaving_out

_LEAST_RATIO = 2  # pounds and kilograms are the closest pair in common use
_LEAST_DISTANCE = 5  # in deviations within the heaps; one heap cut in two gives about 3
_LEAST_SHARE, _LEAST_SUBJECTS, _LEAST_VALUES = 0.02, 4, 5
# Powers of ten, and from conventional to SI units: bilirubin, glucose, cholesterol, creatinine.
_FACTORS = np.array([10, 100, 1000, 1e6, 17.1, 18.02, 38.67, 88.4])


class MixedUnits(Check):
    kind = "mixed_units"

    def probe(self, specimen: Specimen, context: Context) -> Clue | None:
        # A heap of zeros or of codes is another matter.
        values = specimen.ordered[np.searchsorted(specimen.ordered, 0, side="right") :]
        if specimen.is_category or len(values) < max(20, 0.8 * len(specimen.values)):
            return None
        if values[-1] < _LEAST_RATIO * values[0] or not (cut := _cut(np.log(values))):
            return None
        low, high = float(np.median(values[:cut])), float(np.median(values[cut:]))
        is_high = specimen.values >= values[cut]
        sides = [specimen.holders(is_high), specimen.holders(~is_high & (specimen.values > 0))]
        if high < _LEAST_RATIO * low or min(side.sum() for side in sides) < _LEAST_SUBJECTS:
            return None
        is_known = bool((np.abs(np.log(high / low / _FACTORS)) < 0.03).any())
        if not is_known and (
            _is_marker(sides, context) or (high < 8 * low and _is_signal(specimen, is_high))
        ):
            return None
        text = (
            f"{specimen.name!r} falls in two groups about {float(f'{high / low:.2g}'):g} times apart: "
            f"{counted(cut, 'reading')} near {low:.3g}, and {len(values) - cut:,} near {high:.3g}"
        )
        return Clue(specimen.name, text, {"ratio": high / low, "low": cut, "high": len(values) - cut})

    def conclude(self, clues: list[Clue], course: Course, data: Data, context: Context) -> Finding | None:
        stated = {
            name: Clue(name, f"{name!r} has readings in the units {_tally(units)}", {"units": len(units)})
            for name, units in data.layout.get("units", {}).items()
            if name in data.features
        }
        clues = [*stated.values(), *(clue for clue in clues if clue.about not in stated)]
        return super().conclude(clues, course, data, context)

    def remedy(self, clues: list[Clue], data: Data) -> str:
        return (
            "If these are different units, convert the readings to one, or "
            f"{leaving_out(data, names_of(clues))}."
        )


def _tally(units: dict[str, int]) -> str:
    return ", ".join(f"{unit!r} ({count:,})" for unit, count in units.items())


def _cut(logs: Floats) -> int:
    """Give the size of the lower heap of sorted values, or 0 unless there are two heaps, alike and apart."""
    logs, n = logs - logs.mean(), len(logs)
    sizes = np.arange(1, n)
    cut = 1 + int(np.argmax(np.cumsum(logs)[:-1] ** 2 / (sizes * (n - sizes))))
    heaps = logs[:cut], logs[cut:]
    if min(cut, n - cut) < _LEAST_SHARE * n:
        return 0
    spreads = [heap.std() for heap in heaps]
    distance = heaps[1].mean() - heaps[0].mean()
    # Few readings can fall in two heaps by chance.
    if distance < (_LEAST_DISTANCE + 20 / np.sqrt(n)) * np.sqrt(np.mean(np.square(spreads))):
        return 0
    is_varied = min(np.count_nonzero(np.diff(heap)) + 1 for heap in heaps) >= _LEAST_VALUES
    # Degrees Celsius and Fahrenheit differ in their relative spread, and rounding widens the smaller unit.
    return cut if is_varied and max(spreads) < 3 * min(spreads) else 0


def _is_marker(sides: list[Flags], context: Context) -> bool:
    """A strong marker has a heap for each outcome."""
    return any(
        side[inside].mean() > 0.5 and side[outside].mean() < 0.2 * side[inside].mean()
        for side in sides
        for _, inside, outside in context.sides
    )


def _is_signal(specimen: Specimen, is_high: Flags) -> bool:
    """A signal goes to and fro between two levels, where a unit changes once at most."""
    return int(np.count_nonzero(np.diff(is_high) & specimen.follows)) > 1.5 * len(specimen.starts)

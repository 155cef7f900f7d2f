"""Taking one feature at a time from a panel or an array, and holding new data to the form of the old."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.dense import Data, Dense, as_data
from pyfsfc.data.irregular import Panel
from pyfsfc.data.keys import folded, keys
from pyfsfc.data.readings import Readings
from pyfsfc.io.layouts.rereading import checked_layout


@dataclass(frozen=True, eq=False)
class Form:
    """What training data looked like: a panel whose times are "number" or "date", or an "array"."""

    kind: str
    times: Floats | None = None  # an array's, as (features, times)


class Lookup:
    """Finds features by name. What the user should hear of new data is gathered until :meth:`warn`."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self._places = {name: place for place, name in enumerate(data.features)}
        self._names = {folded(name): name for name in data.features} if isinstance(data, Panel) else {}
        self._outside: dict[str, Integers] = {}
        self._unseen: dict[str, list[str]] = defaultdict(list)

    @classmethod
    def like(cls, form: Form, X: Any, needed: Sequence[str], features: Sequence[str] = ()) -> Self:
        """Take new data, which must have the form of the training data, and the needed features.

        A plain array has no names or times of its own, so it takes the training ``features`` and times.
        """
        data = as_data(X)
        if isinstance(data, Dense) and data.subjects is None and form.times is not None:
            if data.shape[1:] != form.times.shape:
                raise InputError(
                    f"The model was fitted on (features, times) = {form.times.shape}, but the new array has "
                    f"{data.shape[1:]}. Give the same features at the same times, with NaN for gaps."
                )
            data = replace(data, features=list(features), times=form.times)
        lookup = cls(data)
        lookup._check_form(form)
        if absent := [name for name in dict.fromkeys(needed) if lookup._name(name) not in lookup._places]:
            raise InputError(
                f"The new data lacks {listing(absent, 20)}, which the model uses. Add each, with empty "
                "values if it was not measured."
            )
        return lookup

    @property
    def form(self) -> Form:
        data = self.data
        return Form(data._time_kind) if isinstance(data, Panel) else Form("array", data.times)

    @property
    def measured(self) -> list[str]:
        """The features measured over time."""
        return list(self.data._readings) if isinstance(self.data, Panel) else self.data.features

    def _check_form(self, form: Form) -> None:
        own = self.form
        if own.kind == form.kind or (
            form.kind != "array" and isinstance(self.data, Panel) and not self._has_times()
        ):
            return
        words = {
            "array": "an array",
            "number": "a Panel whose times are numbers",
            "date": "a Panel with dates",
        }
        raise InputError(
            f"The model was fitted on {words[form.kind]}, but the new data is {words[own.kind]}. "
            "Give it in the same form."
        )

    def check_reading(self, layout: Mapping[str, Any], needed: Sequence[str]) -> None:
        """Hold a new panel to the options with which the training panel was read."""
        if not isinstance(self.data, Panel) or not layout or not self.data._layout or not needed:
            return
        layout = checked_layout(layout)
        if bool(layout["first_visit"]) != bool(self.data._layout["first_visit"]) and self._has_times():
            message = (
                f"The training data was read with from_first_visit={bool(layout['first_visit'])}, and the "
                "new data was not. Unless its times have the same origin already, read it the same way."
            )
            warn(message)
        codes = pd.to_numeric(pd.Series(layout["missing"], dtype=object), errors="coerce").dropna()
        for name in map(self._name, needed if len(codes) else ()):
            readings = self.data._readings.get(name)
            values = self.data._static[name] if readings is None else readings.values
            if len(found := codes[codes.isin(values)]):
                raise InputError(
                    f"{name!r} holds {listing(keys(found))}, which meant a missing value in training. Read "
                    f"the new data with missing={layout['missing']} too."
                )

    def _has_times(self) -> bool:
        return any(len(self.readings(name).times) for name in self.measured)

    def _name(self, name: str) -> str:
        return name if name in self._places else self._names.get(folded(name), name)

    def matrix(self, name: str, times: Floats | None = None) -> Floats:
        """Give a feature of an array, as (subjects, times). If times are given, it must have those."""
        assert isinstance(self.data, Dense)
        part = self.data.part(self._places[name], self._places[name] + 1)
        own = part.times[0]
        if times is not None and (len(own) != len(times) or np.abs(own - times).max() > 1e-6 * np.ptp(times)):
            raise InputError(
                f"The times of {name!r} were {listing(times, 4)} in training, and now are "
                f"{listing(own, 4)}. Give the same times."
            )
        values = part.copied()
        part.refuse_infinity(values)
        return values[0]

    def readings(self, name: str, window: tuple[float, float] | None = None) -> Readings:
        """Give a feature measured over time, and note the subjects whose readings all miss the window."""
        if isinstance(self.data, Dense):
            return Readings.from_matrix(self.matrix(name), self.data.times[self._places[name]])
        readings = self.data._readings.get(self._name(name))
        if readings is None:
            raise InputError(f"{name!r} was measured over time in training, so it cannot be static now.")
        if window is not None:
            inside = (readings.times >= window[0]) & (readings.times <= window[1])
            stray = (np.bincount(readings.owners[inside], minlength=len(readings)) == 0) & (
                readings.counts > 0
            )
            if stray.any():
                self._outside[name] = np.flatnonzero(stray)
        return readings

    def static(self, name: str) -> pd.Series:
        assert isinstance(self.data, Panel)
        if self._name(name) not in self.data._static:
            raise InputError(f"{name!r} was a static variable in training. Name it in `static` here too.")
        return self.data._static[self._name(name)]

    def numbers(self, name: str) -> Floats:
        """Give a static number."""
        if isinstance(self.data, Dense):
            return self.matrix(name)[:, 0]
        column = self.static(name).astype(object)
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        if len(text := column[~np.isfinite(numbers) & column.notna()].unique()):
            raise InputError(f"{name!r} was a number in training, but now holds {listing(text)}. Correct it.")
        return numbers

    def codes(self, name: str, levels: Sequence[str]) -> Integers:
        """Give a category as positions in ``levels``, with -1 where it is missing or unseen."""
        positions, found = pd.factorize(self.static(name))
        places = {folded(level): place for place, level in enumerate(levels)}
        if places.keys() == {"false", "true"}:
            places |= {"0": places["false"], "1": places["true"]}
        places |= {level: place for place, level in enumerate(levels)}
        codes = [places.get(level, places.get(folded(level), -1)) for level in keys(found)]
        self._unseen[name] += [level for level, code in zip(keys(found), codes, strict=True) if code < 0]
        return np.array([*codes, -1])[positions]

    def subjects(self, positions: Integers) -> str:
        """Count some subjects, and name the first few."""
        names = positions if self.data.subjects is None else self.data.subjects[positions]
        return f"{counted(len(positions), 'subject')} ({listing(names, 5)})"

    def warn(self) -> None:
        messages = [
            f"{name!r} has categories not seen in training ({listing(levels)}); they count as missing."
            for name, levels in self._unseen.items()
            if levels
        ]
        if self._outside:
            stray = np.unique(np.concatenate(list(self._outside.values())))
            messages.append(
                f"For {self.subjects(stray)}, all readings of {listing(self._outside)} lie outside the "
                "training times, so the curves are extrapolated. Check the unit and the origin of time."
            )
        for message in messages:
            warn(message)

"""Learning every feature's encoder, a small block of features at a time."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base import limits
from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing
from pyfsfc.base.workers import progress_bar, run_tasks
from pyfsfc.data.access import Lookup
from pyfsfc.data.dense import Data, Dense
from pyfsfc.data.irregular import Panel
from pyfsfc.data.keys import keys
from pyfsfc.estimators.smoother import SplineSettings, check_curve_memory, grid_size
from pyfsfc.features.components import Components, decompose, decompose_indicators, quadrature_weights
from pyfsfc.features.encoding import Encoder, Measure, clipped
from pyfsfc.smoothing.pace import fit_pace

# Curves are decomposed in blocks: few enough values to stay in the processor's cache, and enough that threads
# seldom wait for the interpreter.
_BLOCK_VALUES = 2**19
_LEAST_BLOCKS = 64  # so that a block is a small share of the input's memory
_BLOCKS_A_TASK = 4
_DEFAULT_GRID = 100
USELESS = "constant, wholly missing, or varying in one subject only"


@dataclass(frozen=True)
class FeatureSettings:
    """With neither ``splines`` nor ``pace``, an array keeps its times and only gaps call for smoothing."""

    n_components: float
    splines: SplineSettings | None
    pace: bool
    clip: float | None
    count_readings: bool


class Encoded(NamedTuple):
    """``columns`` is (1 + scores, subjects): ones for the intercept, then each encoder's group."""

    encoders: list[Encoder]
    columns: Floats
    useless: list[str]


class _Learnt(NamedTuple):
    """A useless feature has neither encoder nor scores."""

    name: str
    encoder: Encoder | None = None
    scores: Floats | None = None


def encode(data: Data, settings: FeatureSettings, n_jobs: int | None, verbose: bool) -> Encoded:
    _check_sizes(data, settings)
    encoders, useless = [], []
    # A buffer grows in place. Joining a list of arrays would hold all scores twice.
    buffer = bytearray(np.ones(len(data)).data)
    with progress_bar("Smoothing" if verbose else None, len(data.features)) as bar:
        for n_features, results in _run(data, settings, n_jobs):
            for name, encoder, scores in results:
                if encoder is None or scores is None:
                    useless.append(name)
                else:
                    encoders.append(encoder)
                    buffer += np.ascontiguousarray(scores).data
            bar.update(n_features)
    if not encoders:
        raise InputError(f"There is nothing to learn from: every feature is {USELESS}.")
    if useless:
        message = f"Left out {counted(len(useless), 'feature')} ({USELESS}): {listing(useless, 30)}."
        warn(message)
    return Encoded(encoders, np.frombuffer(buffer).reshape(-1, len(data)), useless)


def count_name(feature: str) -> str:
    return f"{feature} (readings)"


def _check_sizes(data: Data, settings: FeatureSettings) -> None:
    check_curve_memory(len(data), 1, grid_size(_grid(data, settings)))
    taken = set(data.features).intersection(map(count_name, data.features))
    if settings.count_readings and taken:
        raise InputError(f"count_readings would add {listing(sorted(taken))}, which the data has. Rename it.")


def _grid(data: Data, settings: FeatureSettings) -> int | Floats:
    if settings.splines is not None:
        return settings.splines.grid
    return data.shape[2] if isinstance(data, Dense) else _DEFAULT_GRID


def _run(data: Data, settings: FeatureSettings, n_jobs: int | None) -> Iterator[tuple[int, list[_Learnt]]]:
    n_times = data.shape[2] if isinstance(data, Dense) else _DEFAULT_GRID
    size = max(1, _BLOCK_VALUES // (len(data) * n_times))
    if isinstance(data, Dense):
        size = min(size, -(-len(data.features) // _LEAST_BLOCKS))
        task, waves = functools.partial(_learn_array, settings, size), data.waves()
        batches: Iterable[list[Any]] = (wave.blocks(size * _BLOCKS_A_TASK) for wave in waves)
    else:  # A panel's features go in the order of their names, so that its own order cannot matter.
        task, names = functools.partial(_learn_panel, settings), sorted(data.features)
        batches = [[_only(data, names[start : start + size]) for start in range(0, len(names), size)]]
    # R answers one call at a time, so workers would only queue for it.
    uses_r = settings.splines is not None and settings.splines.engine == "fda"
    is_brief = len(data) * len(data.features) * n_times < _BLOCK_VALUES * _BLOCKS_A_TASK
    for parts in batches:
        yield from map(task, parts) if uses_r else run_tasks(task, parts, n_jobs=n_jobs, is_brief=is_brief)


def _only(panel: Panel, names: list[str]) -> Panel:
    readings = {name: panel._readings[name] for name in names if name in panel._readings}
    static = panel._static[[name for name in names if name not in readings]]
    return replace(panel, _readings=readings, _static=static)


def _learn_panel(settings: FeatureSettings, part: Panel) -> tuple[int, list[_Learnt]]:
    lookup, names = Lookup(part), sorted(part.features)
    return len(names), [result for name in names for result in _learn_feature(lookup, name, settings)]


def _learn_array(settings: FeatureSettings, size: int, part: Dense) -> tuple[int, list[_Learnt]]:
    return len(part.features), [one for block in part.blocks(size) for one in _learn_block(block, settings)]


def _learn_block(block: Dense, settings: FeatureSettings) -> list[_Learnt]:
    """Decompose complete curves together and as they are. Anything else goes feature by feature."""
    is_plain = settings.splines is None and not settings.pace and settings.clip is None
    if is_plain and block.shape[2] > 1 and (block.times == block.times[0]).all():
        curves = block.copied()
        if np.vdot(curves, curves) < limits.MAGNITUDE**2:
            found = decompose(curves, quadrature_weights(block.times[0]), settings.n_components)
            return [
                _judged(Measure(name, name, "curve", times=times), components, scores)
                for name, times, (components, scores) in zip(block.features, block.times, found, strict=True)
            ]
    lookup = Lookup(block)
    return [result for name in block.features for result in _learn_feature(lookup, name, settings)]


def _learn_feature(lookup: Lookup, name: str, settings: FeatureSettings) -> list[_Learnt]:
    data = lookup.data
    is_static = data.shape[2] == 1 if isinstance(data, Dense) else name not in data._readings
    measure = (_static_measure if is_static else _curve_measure)(lookup, name, settings)
    results = [_Learnt(name) if measure is None else _learn(measure, lookup, settings)]
    if settings.count_readings and not is_static:
        bounds = _bounds(lookup.readings(name).counts.astype(np.float64), settings.clip)
        count = _learn(Measure(count_name(name), name, "count", bounds), lookup, settings)
        results += [count] * (count.encoder is not None)  # Equal counts are no fault of the data.
    return results


def _bounds(values: Floats, clip: float | None) -> tuple[float, float] | None:
    """Give the quantiles to clip at, unless they are equal: a rare event must not be clipped away."""
    values = values[~np.isnan(values)]
    if clip is None or not len(values):
        return None
    low, high = np.quantile(values, [clip, 1 - clip])
    return (float(low), float(high)) if low < high else None


def _static_measure(lookup: Lookup, name: str, settings: FeatureSettings) -> Measure | None:
    if isinstance(lookup.data, Dense) or pd.api.types.is_numeric_dtype(lookup.static(name)):
        return Measure(name, name, "number", _bounds(lookup.numbers(name), settings.clip))
    levels = tuple(sorted(keys(lookup.static(name).dropna().unique())))
    return Measure(name, name, "category", levels=levels) if len(levels) > 1 else None


def _curve_measure(lookup: Lookup, name: str, settings: FeatureSettings) -> Measure | None:
    readings, grid, splines = lookup.readings(name), _grid(lookup.data, settings), settings.splines
    if _varies_in_one(readings.values, readings.owners):
        return None
    bounds = _bounds(readings.values, settings.clip)
    readings = replace(readings, values=clipped(readings.values, bounds))
    if isinstance(lookup.data, Dense) and splines is None:
        grid = np.array(lookup.data.times[lookup.data.features.index(name)])
        if not settings.pace and len(readings.times) == len(readings) * len(grid):
            return Measure(name, name, "curve", bounds, grid)
    splines = splines or SplineSettings("native", None, grid, linear=False)
    smoother = fit_pace(readings) if settings.pace else splines.fit(readings)
    scale = smoother.scale
    times = np.unique(scale.grid(grid)) if scale.end > scale.start else np.array([scale.start])
    return Measure(name, name, "curve", bounds, times, smoother)


def _varies_in_one(values: Floats, owners: np.ndarray) -> bool:
    """Say whether all subjects but at most one have the same single value throughout."""
    return not len(values) or any(
        len(odd := owners[values != usual]) == 0 or odd[0] == odd[-1] for usual in (values[0], values[-1])
    )


def _learn(measure: Measure, lookup: Lookup, settings: FeatureSettings) -> _Learnt:
    values = measure.values(lookup)
    known = ~np.isnan(values[:, 0])
    if not known.any():
        return _Learnt(measure.name)
    origin = values[known.argmax()].copy()
    values[~known] = origin + (values[known] - origin).mean(axis=0)
    if measure.kind == "category":
        return _judged(measure, *decompose_indicators(values), known)
    quadrature = quadrature_weights(np.zeros(1) if measure.times is None else measure.times)
    return _judged(measure, *decompose(values[None], quadrature, settings.n_components)[0], known)


def _judged(measure: Measure, components: Components, scores: Floats, known: Flags | None = None) -> _Learnt:
    """Drop a feature that is constant, or that sets only one subject apart."""
    if not len(scores) or (
        len(scores) == 1 and _has_one_outsider(scores[0] if known is None else scores[0, known])
    ):
        return _Learnt(measure.name)
    return _Learnt(measure.name, Encoder(measure, components), scores)


def _has_one_outsider(scores: Floats) -> bool:
    return int(np.count_nonzero(np.abs(scores - np.sort(scores)[len(scores) // 2]) > 1e-9)) <= 1

"""Learning every feature's encoders, a small block of features at a time."""

import functools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, offsets_of
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.paging import Paged
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.base.workers import progress_bar, run_tasks
from pyfsfc.data.access import Lookup
from pyfsfc.data.dataset import Data
from pyfsfc.data.readings import Readings
from pyfsfc.features.components import decompose, quadrature_weights
from pyfsfc.features.encoding import Encoder
from pyfsfc.features.preparation import Feature, FeatureSettings, Preparation
from pyfsfc.features.resources import affordable_jobs
from pyfsfc.features.score_store import score_store
from pyfsfc.features.view import View
from pyfsfc.features.views import VIEWS, Category, ChangingCategory, Level, Number
from pyfsfc.r_engine.processes import r_jobs
from pyfsfc.smoothing.grids import SplineSettings, check_curve_memory, grid_size

# Curves are decomposed in blocks: few enough values to stay in the processor's cache, and enough that threads
# seldom wait for the interpreter.
_BLOCK_VALUES = 2**19
_BRIEF_VALUES = 4 * _BLOCK_VALUES
USELESS = "constant, wholly missing, or varying in one subject only"


class Encoded(NamedTuple):
    """``columns`` is (1 + scores, subjects): ones for the intercept, then each encoder's group."""

    encoders: list[Encoder]
    columns: Floats | Paged
    useless: list[str]
    # By the name of a view, the features that it makes no sense for.
    unsuited: dict[str, list[str]]
    n_components: float

    def narrowed(self, views: Collection[str], n_components: float) -> "Encoded":
        """Give the scores that fewer views or components would have had."""
        starts = offsets_of(np.array([encoder.size for encoder in self.encoders], dtype=np.int64)) + 1
        encoders, rows = [], [0]
        for start, encoder in zip(starts.tolist(), self.encoders, strict=False):
            if encoder.view.name in views or not encoder.view.is_choice:
                size = encoder.size if n_components < 1 else int(encoder.view.kept(n_components))
                encoders.append(encoder.truncated(size) if size < encoder.size else encoder)
                rows += range(start, start + encoders[-1].size)
        columns = self.columns if len(rows) == len(self.columns) else self.columns[rows]
        return self._replace(encoders=encoders, columns=columns, n_components=n_components)


class _Groups(NamedTuple):
    """A feature's groups with their scores as (components, subjects), and the views that do not suit it."""

    found: list[tuple[Encoder, Floats]]
    unsuited: Sequence[str] = ()


def encode(data: Data, settings: FeatureSettings, n_jobs: int | None, verbose: bool) -> Encoded:
    _check(data, settings)
    with score_store(data, settings) as scores, r_jobs(n_jobs):
        rest = data.without([*scores.finished]) if scores.finished else data
        with progress_bar("Smoothing" if verbose else None, len(rest.features)) as bar:
            for name, groups in (item for part in _run(rest, settings, n_jobs) for item in part.items()):
                scores.finish(name, *groups)
                bar.update()
        columns = scores.columns()
    encoders, useless = [], []
    unsuited: dict[str, list[str]] = {}
    for name, (own, views) in scores.finished.items():
        encoders += own
        useless += [] if own or len(views) == len(settings.views) else [name]
        for view in views:
            unsuited.setdefault(view, []).append(name)
    return Encoded(encoders, columns, useless, unsuited, settings.n_components)


def announce(encoded: Encoded) -> None:
    """Refuse a fit without any group of scores, and warn of the views and features that are left out."""
    used = {encoder.view.name for encoder in encoded.encoders}
    absent = " ".join(_unsuited_note(view, "every feature") for view in encoded.unsuited if view not in used)
    remedy = f"Name other views in {option('views')}."
    if not encoded.encoders:
        reason = f". {absent} {remedy}" if absent else f": every feature is {USELESS}."
        raise InputError(f"There is nothing to learn from{reason}")
    if absent:
        warn(f"{absent} {remedy}")
    if useless := encoded.useless:
        warn(f"Left out {counted(len(useless), 'feature')} ({USELESS}): {listing(useless, 30)}.")


def unsuited_notes(encoded: Encoded) -> list[str]:
    return [_unsuited_note(view, listing(names, 30)) for view, names in encoded.unsuited.items()]


def _unsuited_note(view: str, features: str) -> str:
    return f"The view {view!r} needs {VIEWS[view].requirement}, so it is left out for {features}."


def group_names(features: Sequence[str], settings: FeatureSettings) -> dict[str, str]:
    """Give the name that each group of scores may have, with its feature."""
    labels = {VIEWS[view].label(name): name for view in settings.views for name in features}
    return {name: name for name in features} | labels


def _check(data: Data, settings: FeatureSettings) -> None:
    check_curve_memory(len(data), 1, grid_size(settings.splines.grid) if settings.splines else _n_times(data))
    if settings.splines:
        settings.splines.check_times(data)
    names = group_names(data.features, settings)
    if taken := [name for name in data.features if names[name] != name]:
        clash = listing(taken)
        raise InputError(f"A view of another feature would be named {clash}, as the data's is. Rename it.")


def _n_times(data: Data) -> int:
    return grid_size(SplineSettings().grid) if data.grids is None else data.grids.shape[1]


def _run(data: Data, settings: FeatureSettings, n_jobs: int | None) -> Iterator[dict[str, _Groups]]:
    task, values_a_feature = functools.partial(_learn_part, settings), len(data) * _n_times(data)
    # R answers one call at a time, so threads would only queue for it. The engine has workers of its own.
    uses_r = settings.splines is not None and settings.splines.engine == "fda"
    cost_a_feature = int(values_a_feature * sum(VIEWS[view].relative_cost for view in settings.views)) or 1
    is_brief = cost_a_feature * len(data.features) < _BRIEF_VALUES
    n_jobs = affordable_jobs(data, settings, n_jobs)
    for parts in data.batches(max(1, _BLOCK_VALUES // cost_a_feature)):
        yield from map(task, parts) if uses_r else run_tasks(task, parts, n_jobs=n_jobs, is_brief=is_brief)


def _learn_part(settings: FeatureSettings, part: Data) -> dict[str, _Groups]:
    """Decompose complete curves together and as they are. Anything else goes feature by feature."""
    lookup = Lookup(part)
    found: dict[str, _Groups] = {}
    for names, curves in part.blocks():
        if settings.takes_curves_as_they_are and curves is not None:
            found |= _learn_levels(names, curves, np.asarray(part.grid(names[0])), settings)
        else:
            found |= {name: _learn_feature(lookup, name, settings) for name in names}
    return found


def _learn_levels(
    names: list[str], curves: Floats, times: Floats, settings: FeatureSettings
) -> dict[str, _Groups]:
    found = decompose(curves, quadrature_weights(times), settings.n_components)
    preparation, view = Preparation(times), Level(times)
    return {
        name: _Groups([(Encoder(name, preparation, view, basis), scores)] if _is_informative(scores) else [])
        for name, (basis, scores) in zip(names, found, strict=True)
    }


def _learn_feature(lookup: Lookup, name: str, settings: FeatureSettings) -> _Groups:
    preparation, views = None, [VIEWS[view] for view in settings.views]
    if lookup.data.is_static(name):
        views = [Number if pd.api.types.is_numeric_dtype(lookup.static(name)) else Category]
    elif lookup.data.levels(name):
        views = [ChangingCategory]
    elif _varies_in_one(readings := lookup.readings(name)):
        views = [view for view in views if not view.needs_preparation]
    else:
        smooths = any(view.needs_curves for view in views)
        preparation = Preparation.fit(lookup.data, name, readings, settings, smooths)
    return _learn_views(Feature(lookup, name, preparation), views, settings)


def _varies_in_one(readings: Readings) -> bool:
    """Say whether all subjects but at most one have the same single value throughout."""
    values, subject_index = readings.values, readings.subject_index
    others = (subject_index[values != values[end]] for end in (0, -1))
    return not len(values) or any(not len(odd) or odd[0] == odd[-1] for odd in others)


def _learn_views(feature: Feature, kinds: Sequence[type[View]], settings: FeatureSettings) -> _Groups:
    views = {kind: kind.fit(feature, settings) for kind in kinds}
    return _Groups(
        [group for view in views.values() if view and (group := _learn_view(feature, view, settings))],
        [kind.name for kind, view in views.items() if view is None and kind.requirement],
    )


def _learn_view(feature: Feature, view: View, settings: FeatureSettings) -> tuple[Encoder, Floats] | None:
    check_curve_memory(len(feature.lookup.data), 1, view.width)
    rows = view.rows(feature)
    known = ~np.isnan(rows[:, 0])
    if not known.any():
        return None
    origin = rows[known.argmax()].copy()
    if not known.all():
        rows[~known] = origin + np.subtract(own := rows[known], origin, out=own).mean(axis=0)
        del own
    if view.resolution and np.ptp(rows, axis=0).max() < view.resolution:
        return None
    components, scores = view.components(rows, settings.n_components)
    encoder = Encoder(feature.name, feature.preparation if view.needs_preparation else None, view, components)
    return (encoder, scores) if _is_informative(scores[:, known]) else None


def _is_informative(scores: Floats) -> bool:
    """A group is of no use if it is constant, or sets only one subject apart."""
    if len(scores) != 1:
        return len(scores) > 1
    return int(np.count_nonzero(np.abs(scores[0] - np.sort(scores[0])[scores.shape[1] // 2]) > 1e-9)) > 1

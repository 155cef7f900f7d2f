"""One selected feature on one pair of axes: its effect, or its values by outcome."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from pyfsfc.base.arrays import Floats
from pyfsfc.base.runs import Runs
from pyfsfc.data.access import Lookup
from pyfsfc.data.clock import user_times
from pyfsfc.data.keys import keys
from pyfsfc.data.period import period_noun
from pyfsfc.data.readings import Readings
from pyfsfc.drawing.style import (
    BLACK,
    BLUE,
    GREY,
    HATCHES,
    RED,
    STYLES,
    clock_axis,
    legend,
    line_style,
    literal,
    time_axis,
)
from pyfsfc.features.view import Axis
from pyfsfc.model.fitted import Model, Term
from pyfsfc.model.value_curves import value_curve
from pyfsfc.outcomes.summary import OutcomeGroups
from pyfsfc.report.directions import Direction
from pyfsfc.report.time_phrases import TimePhrases

# Of more classes, a panel shows those that the feature sets apart most.
MOST_SERIES = 4
_STEPS = 60


def ends_by_term(model: Model, bands: pd.DataFrame | None) -> dict[str, Floats]:
    """Give the bands of stability selection, whose rows follow the ranked terms, as (2, *effects.shape)."""
    if bands is None:
        return {}
    found, rows = {}, bands[["lower", "upper"]].to_numpy()
    for term in model.ranked_terms:
        effects = model.effects(term)
        own, rows = np.split(rows, [effects.size])
        found[term.encoder.name] = own.T.reshape(2, *effects.shape)
    return found


def draw_effect(axes: Axes, model: Model, term: Term, ends: Floats | None = None) -> None:
    effects, axis, labels = model.effects(term), term.encoder.view.axis, keys(model.outcome.effect_labels)
    # The other views' part depends on the value too, so all are drawn together.
    if bend := term.encoder.view.bend:
        (values, effects), ends = value_curve(model, term), None
        axis = axis._replace(points=values)
        axes.set_ylabel(f"{model.presentation.words.scale}\nagainst {bend.text(bend.middle)}", fontsize=9)
    sizes = term.encoder.components.variances @ model.outcome.reported(term.coef) ** 2
    shown = _largest(sizes, axis)
    names = [literal(labels[place], 32) if len(labels) > 1 else "" for place in shown]
    draw = _effect_lines if axis.is_line else _effect_bars
    draw(axes, model, axis, effects[shown], None if ends is None else ends[:, shown], names)
    title = str(model.outcome.effect_column).replace("_", " ")
    legend(axes, title if len(labels) > 1 and not axis.levels else None)


def shade_periods(axes: Axes, model: Model, directions: Sequence[Direction]) -> None:
    """Mark the periods that the sentences name."""
    for period in filter(None, (direction.period for direction in directions)):
        for start, stop in user_times(np.array(period.spans), model.schema.curve_clock):
            axes.axvspan(start, stop, color=GREY, alpha=0.2, lw=0, zorder=0)


def _largest(sizes: Floats, axis: Axis) -> Any:
    """A view with a line for each of its levels leaves room for fewer."""
    count = 2 if axis.is_line and axis.levels else MOST_SERIES
    return np.sort(np.argsort(-sizes, kind="stable")[:count])


def _points(axes: Axes, model: Model, axis: Axis) -> Any:
    """Set up the axis along which a view's line runs, and give its points."""
    schema, points = model.schema, np.asarray(axis.points)
    since = f", from {schema.layout.origin}" if schema.layout.origin else ""
    name = "days" if schema.layout.index_time and schema.layout.durations else schema.time_name
    if schema.layout.period_length:
        name, since = (
            "days" if schema.clock == "date" else name,
            f", from the first {period_noun(schema.layout)}",
        )
    axes.set_xlabel(literal(axis.title or f"{name}{since}", 45), fontsize=9)
    axes.margins(x=0)
    if not axis.title and TimePhrases(schema).is_cycle(points):
        clock_axis(axes, schema.layout)
        return points
    if not axis.is_logarithmic:
        return time_axis(axes, points, "number" if axis.title else schema.curve_clock)
    axes.set_xscale("log")
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter=NullFormatter()
    )
    return points


def _rows(axes: Axes, names: Sequence[object], n_series: int) -> Any:
    """Label a row for each name, and give the height of each series within each row."""
    axes.set_yticks(range(len(names)), [literal(name, 16) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    return np.arange(len(names)) + (np.arange(n_series)[:, None] - (n_series - 1) / 2) * 0.6 / n_series


def _effect_bars(axes: Axes, model: Model, axis: Axis, effects: Floats, ends: Any, names: list[str]) -> None:
    heights, scale = (
        _rows(axes, axis.levels or axis.parts or ["per unit"], len(effects)),
        model.presentation.words.scale,
    )
    axes.axvline(0, color=GREY, lw=0.8)
    for place, effect in enumerate(effects):
        shades = line_style(place)["color"] if len(effects) > 1 else np.where(effect > 0, RED, BLUE)
        _bars(axes, heights[place], effect, 0.5 / len(effects), place, color=shades, label=names[place])
        if ends is not None:
            axes.hlines(heights[place], *ends[:, place], color=BLACK, lw=1.2)
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(f"{scale} against the average" if axis.levels else scale, fontsize=9)


def _bars(axes: Axes, heights: Any, lengths: Floats, width: float, place: int, **options: Any) -> None:
    axes.barh(heights, lengths, width, alpha=0.8, hatch=HATCHES[place], edgecolor="white", lw=0, **options)


def _effect_lines(axes: Axes, model: Model, axis: Axis, effects: Floats, ends: Any, names: list[str]) -> None:
    points, is_alone = _points(axes, model, axis), effects.size == len(np.asarray(axis.points))
    axes.axhline(0, color=GREY, lw=0.8)
    for place, name in enumerate(names):
        for part, style in _by_level(axis, place, name):
            effect, style = effects[place, part], style | ({"color": BLACK} if is_alone else {})
            axes.plot(points, effect, lw=1.6, **style)
            if ends is not None:
                axes.fill_between(points, *ends[:, place, part], color=style["color"], alpha=0.15, lw=0)
            elif is_alone:
                axes.fill_between(points, effect.clip(min=0), color=RED, alpha=0.25, lw=0)
                axes.fill_between(points, effect.clip(max=0), color=BLUE, alpha=0.25, lw=0)
    axes.yaxis.set_major_formatter("{x:.3g}")  # A shared factor above the axis is easily overlooked.


def _by_level(axis: Axis, place: int, name: str) -> list[tuple[slice, dict[str, Any]]]:
    """Give the part of a row that each line of a series takes, and its look. Levels take the colours."""
    length = len(np.asarray(axis.points))
    if not axis.levels:
        return [(slice(None), line_style(place) | {"label": name})]
    lines = []
    for number, level in enumerate(axis.levels):
        # The first level's lines name the series too, which keep their styles in the other levels.
        parts = [literal(level, 20), name] if not number else [] if place else [literal(level, 20)]
        style = line_style(number) | ({"ls": STYLES[place]} if name else {})
        style["label"] = ", ".join(filter(None, parts))
        lines.append((slice(number * length, (number + 1) * length), style))
    return lines


def draw_by_outcome(axes: Axes, model: Model, term: Term, lookup: Lookup, groups: OutcomeGroups) -> None:
    """Draw the median and the middle half of the subjects in each outcome group who have the feature.

    Of a code, draw the share of each group who have had it, over time.
    """
    rows, axis = term.encoder.view.as_drawn(term.encoder.rows(lookup))
    if lookup.own_name(term.encoder.feature) in lookup.data.codes:
        rows, axis = _ever_recorded(lookup.readings(term.encoder.feature))
    axis = axis._replace(levels=axis.levels or axis.parts)
    if not (axis.levels or axis.is_line) and np.isin(rows[~np.isnan(rows)], (0, 1)).all():
        axis = axis._replace(levels=("1",))  # The quartiles of a 0 or 1 say nothing, so draw its share.
    known = ~np.isnan(rows[:, 0])
    present = np.unique(groups.codes[known & (groups.codes >= 0)])
    members = {code: rows[known & (groups.codes == code)] for code in present}
    distances = np.array(
        [np.square(own.mean(axis=0) - rows[known].mean(axis=0)).sum() for own in members.values()]
    )
    # The highlighted group takes the second colour, which is the warm one.
    codes = sorted(present[_largest(distances, axis)], key=lambda code: code == groups.highlighted)
    n_series = max(1, len(codes))
    places = _points(axes, model, axis) if axis.is_line else _rows(axes, axis.levels or [""], n_series)
    for place, code in enumerate(codes):
        name = literal(groups.names[code], 32)
        if axis.is_line:
            _group_lines(axes, axis, places, members[code], place, name)
        else:
            _group_bars(axes, axis, places[place], members[code], place, name, 0.55 / len(codes))
    legend(axes)


def _ever_recorded(readings: Readings) -> tuple[Floats, Axis]:
    """Give 1 for each subject and time from their first record on, and else 0."""
    firsts = Runs(readings.offsets).at(readings.times, 0)
    first, last = (readings.times.min(), readings.times.max()) if len(readings.times) else (0, 0)
    times = np.unique(np.linspace(first, last, _STEPS))
    return np.where(firsts[:, None] <= times, 1.0, 0.0), Axis(
        times if len(times) > 1 else None, ("recorded",)
    )


def _group_lines(axes: Axes, axis: Axis, points: Any, rows: Floats, place: int, name: str) -> None:
    if axis.levels:
        for part, style in _by_level(axis if len(axis.levels) > 1 else axis._replace(levels=()), place, name):
            axes.plot(points, rows[:, part].mean(axis=0), lw=1.5, **style)
        axes.set_ylabel("" if len(axis.levels) > 1 else f"share {axis.levels[0]} by then", fontsize=9)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        return
    low, middle, high = np.quantile(rows, [0.25, 0.5, 0.75], axis=0)
    axes.fill_between(points, low, high, color=line_style(place)["color"], alpha=0.16, lw=0)
    axes.plot(points, middle, lw=1.8, label=name, **line_style(place))


def _group_bars(
    axes: Axes, axis: Axis, heights: Any, rows: Floats, place: int, name: str, width: float
) -> None:
    colour = line_style(place)["color"]
    if axis.levels:
        _bars(axes, heights, rows.mean(axis=0), width, place, color=colour, label=name)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlabel("share of the subjects", fontsize=9)
        return
    low, middle, high = np.quantile(rows, [0.25, 0.5, 0.75], axis=0)
    axes.hlines(heights, low, high, color=colour, alpha=0.3, lw=9)
    axes.plot(middle, heights, "o", color=colour)
    ticks = (
        ([*axes.get_yticks()], [label.get_text() for label in axes.get_yticklabels()]) if place else ([], [])
    )
    axes.set_yticks([*ticks[0], heights[0]], [*ticks[1], name])

"""Figures of a fitted model. None touches pyplot, so they work without a screen and from any thread."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from pyfsfc.base import checks
from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.data.clock import user_times
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.keys import keys
from pyfsfc.features.view import Axis
from pyfsfc.model.fitted import Model, Term

MOST_PANELS = 24
_MOST_LINES = 10
_WIDTH = 9.6
_BLUE, _RED, _GREY = "#2166ac", "#c2402b", "#9aa3ab"
_PALETTE = (
    _BLUE,
    _RED,
    "#1b9e77",
    "#e69f00",
    "#7b4fa3",
    "#56b4e9",
    "#8c564b",
    "#e377c2",
    "#7f7f00",
    "#333333",
)
_STYLES = ("-", "--", ":", "-.")
_SCORES = {"deviance": "deviance (lower is better)", "accuracy": "accuracy", "auc": "AUC"}


def figure(kind: str, model: Model, cohort: Cohort | None) -> Figure:
    if checks.one_of("kind", kind, ("coefficients", "path", "tuning", "classes")) != "classes":
        return {"coefficients": coefficients, "path": path, "tuning": tuning}[kind](model)
    if cohort is None:
        raise InputError("A model holds no subject's data, so the plot of the classes needs X and y.")
    return classes(model, cohort)


def literal(name: object, width: int = 28) -> str:
    """Keep a name as text: matplotlib would read it as mathematics between $ signs, or hide it after _."""
    # A tab after each underscore lets a long name break there.
    words = " ".join(str(name).split()).replace("_", "_\t")
    lines = textwrap.wrap(
        words, width, max_lines=3, placeholder="…", expand_tabs=False, replace_whitespace=False
    )
    text = "\n".join(lines).replace("\t", "").replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def _tidy(axes: Axes, title: str = "", x: str = "", y: str = "") -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8.5)
    axes.set_title(title, fontsize=10, loc="left", fontweight="bold")
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    return axes


def _panels(model: Model) -> tuple[Figure, Iterator[tuple[Term, Axes]]]:
    terms = model.ranked_terms[:MOST_PANELS]
    n_columns = 2 if len(terms) in (2, 4) else min(3, max(1, len(terms)))
    n_rows = max(1, -(-len(terms) // n_columns))
    drawing = Figure((_WIDTH if n_columns > 1 else _WIDTH / 2, 2.3 * n_rows + 0.3), layout="constrained")
    if not terms:
        drawing.text(0.5, 0.5, "No feature was selected.", ha="center")
    panels = [
        _tidy(drawing.add_subplot(n_rows, n_columns, place + 1), literal(term.encoder.name))
        for place, term in enumerate(terms)
    ]
    return drawing, zip(terms, panels, strict=True)


def _colours(count: int, highlighted: int | None = None) -> list[Any]:
    if highlighted is not None:
        return [_RED if place == highlighted else _BLUE for place in range(count)]
    return list(_PALETTE[:count] if count <= len(_PALETTE) else colormaps["turbo"](np.linspace(0, 1, count)))


def _legend(drawing: Figure, names: Sequence[object], colours: list[Any]) -> None:
    if drawing.axes:
        handles = [drawing.axes[0].plot([], [], color=colour, lw=3)[0] for colour in colours]
        texts = [literal(name) for name in names]
        drawing.legend(handles, texts, loc="outside upper right", ncols=5, frameon=False, fontsize=9)


def _points(axes: Axes, model: Model, axis: Axis) -> Any:
    """Set up the axis along which a view's line runs, and give its points."""
    schema, is_dated = model.schema, axis.title is None and model.schema.clock == "date"
    time = (
        f"{schema.time_name}, from the first visit" if schema.layout.get("first_visit") else schema.time_name
    )
    axes.set_xlabel(literal(axis.title or time, 45), fontsize=9)
    axes.margins(x=0)
    if is_dated:
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    elif axis.is_logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter=NullFormatter()
        )
    else:
        axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    return user_times(np.asarray(axis.points), "date" if is_dated else "number")


def _rows(axes: Axes, names: Sequence[object], n_series: int) -> Any:
    """Label a row for each name, and give the height of each series within each row."""
    axes.set_yticks(range(len(names)), [literal(name, 16) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    return np.arange(len(names)) + (np.arange(n_series)[:, None] - (n_series - 1) / 2) * 0.6 / n_series


def coefficients(model: Model, bands: pd.DataFrame | None = None) -> Figure:
    """Each selected feature's effect in its own units, with the bands of stability selection if given."""
    drawing, panels = _panels(model)
    labels = keys(model.outcome.effect_labels)
    for term, axes in panels:
        effects, axis, ends = model.effects(term), term.encoder.view.axis, None
        if bands is not None:
            # Its rows follow the ranked terms, as the panels do.
            own, bands = bands.iloc[: effects.size][["lower", "upper"]], bands.iloc[effects.size :]
            ends = own.to_numpy().T.reshape(2, *effects.shape)
        (_draw_effect_lines if axis.is_line else _draw_effect_bars)(axes, model, axis, effects, ends)
    if len(labels) > 1:
        _legend(drawing, labels, _colours(len(labels)))
    return drawing


def _draw_effect_bars(axes: Axes, model: Model, axis: Axis, effects: Floats, ends: Any) -> None:
    heights, scale = _rows(axes, axis.levels or ["per unit"], len(effects)), model.outcome.words.scale
    axes.axvline(0, color=_GREY, lw=0.8)
    for place, (effect, colour) in enumerate(zip(effects, _colours(len(effects)), strict=True)):
        shades = colour if len(effects) > 1 else np.where(effect > 0, _RED, _BLUE)
        axes.barh(heights[place], effect, 0.5 / len(effects), color=shades, alpha=0.8)
        if ends is not None:
            axes.hlines(heights[place], *ends[:, place], color="#333333", lw=1.2)
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(f"{scale} against the average" if axis.levels else scale, fontsize=9)


def _draw_effect_lines(axes: Axes, model: Model, axis: Axis, effects: Floats, ends: Any) -> None:
    points, is_alone = _points(axes, model, axis), effects.size == len(np.asarray(axis.points))
    axes.axhline(0, color=_GREY, lw=0.8)
    for place, colour in enumerate(["#222222"] if len(effects) == 1 else _colours(len(effects))):
        for level, (part, style) in enumerate(_by_level(axis)):
            effect, label = (
                effects[place, part],
                literal(axis.levels[level]) if axis.levels and not place else None,
            )
            axes.plot(points, effect, color=colour, lw=1.6, ls=style, label=label)
            if ends is not None:
                axes.fill_between(points, *ends[:, place, part], color=colour, alpha=0.15, lw=0)
            elif is_alone:
                axes.fill_between(points, effect.clip(min=0), color=_RED, alpha=0.25, lw=0)
                axes.fill_between(points, effect.clip(max=0), color=_BLUE, alpha=0.25, lw=0)
    if axis.levels:
        axes.legend(frameon=False, fontsize=8)
    axes.yaxis.set_major_formatter("{x:.3g}")  # A shared factor above the axis is easily overlooked.


def _by_level(axis: Axis) -> list[tuple[slice, Any]]:
    """Give the part of a row that each line of a view takes, and its style."""
    length = len(np.asarray(axis.points))
    return [
        (slice(start, start + length), style)
        for start, style in zip(range(0, axis.width, length), cycle(_STYLES))
    ]


def classes(model: Model, cohort: Cohort) -> Figure:
    """Each selected feature by outcome: the median and the middle half of the subjects who have it."""
    lookup, bands = model.lookup(cohort.data), model.outcome.bands(cohort)
    drawing, panels = _panels(model)
    colours = _colours(len(bands.names), bands.highlighted)
    for term, axes in panels:
        rows, axis = term.encoder.view.along_axis(term.encoder.rows(lookup)), term.encoder.view.axis
        places = (
            _points(axes, model, axis) if axis.is_line else _rows(axes, axis.levels or [""], len(colours))
        )
        for code, colour in enumerate(colours):
            if len(members := rows[(bands.codes == code) & ~np.isnan(rows[:, 0])]):
                if axis.is_line:
                    _draw_band_lines(axes, axis, places, members, colour)
                else:
                    _draw_band_bars(axes, axis, places[code], members, colour, 0.55 / len(colours))
    _legend(drawing, bands.names, colours)
    return drawing


def _draw_band_lines(axes: Axes, axis: Axis, points: Any, rows: Floats, colour: Any) -> None:
    if axis.levels:
        for part, style in _by_level(axis):
            axes.plot(points, rows[:, part].mean(axis=0), color=colour, lw=1.5, ls=style)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        return
    low, middle, high = np.quantile(rows, [0.25, 0.5, 0.75], axis=0)
    axes.fill_between(points, low, high, color=colour, alpha=0.16, lw=0)
    axes.plot(points, middle, color=colour, lw=1.8)


def _draw_band_bars(axes: Axes, axis: Axis, heights: Any, rows: Floats, colour: Any, width: float) -> None:
    if axis.levels:
        axes.barh(heights, rows.mean(axis=0), width, color=colour, alpha=0.8)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.set_xlabel("share of the subjects", fontsize=9)
        return
    low, middle, high = np.quantile(rows, [0.25, 0.5, 0.75], axis=0)
    axes.hlines(heights, low, high, color=colour, alpha=0.3, lw=9)
    axes.plot(middle, heights, "o", color=colour)
    axes.set_yticks([])


def _penalty_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.invert_xaxis()
    axes.xaxis.set(
        major_formatter=FuncFormatter(lambda ratio, _: f"{ratio:g}"), minor_formatter=NullFormatter()
    )
    axes.set_xlabel("penalty, as a share of the least that excludes every feature (λ / λmax)", fontsize=9)


def _ratios(model: Model, lambdas: pd.Series, number: int) -> Any:
    top = model.tuning.loc[model.tuning["round"] == number, "lambda"].max()
    return lambdas.to_numpy() / top if top > 0 else np.ones(len(lambdas))


def path(model: Model) -> Figure:
    """How the features enter the first path, on which all have the same weight."""
    drawing = Figure((_WIDTH, 3.8), layout="constrained")
    axes = _tidy(drawing.add_subplot(), y="size of the coefficients")
    lambdas = model.tuning.loc[model.tuning["round"] == 0, "lambda"]
    first = model.path[model.path["round"] == 0]
    norms = first.pivot_table(index="lambda", columns="feature", values="norm").reindex(lambdas).fillna(0)
    ratios, selected = _ratios(model, lambdas, 0), [term.encoder.name for term in model.ranked_terms]
    named = [name for name in selected if name in norms][:_MOST_LINES]
    for name, colour in zip(named, _PALETTE, strict=False):
        axes.plot(ratios, norms[name], color=colour, lw=1.8, label=literal(name), zorder=3)
    others = norms.drop(columns=named)
    is_selected = others.columns.isin(selected)
    for label, colour, shown in (
        ("not selected", "#c9ced3", ~is_selected),
        ("other selected", "#555", is_selected),
    ):
        if shown.any():
            axes.plot(ratios, others.to_numpy()[:, shown], color=colour, lw=0.8)[0].set_label(label)
    _penalty_axis(axes)
    if norms.shape[1]:
        drawing.legend(loc="outside right upper", frameon=False, fontsize=8.5)
    return drawing


def tuning(model: Model) -> Figure:
    """The held-out score along each round's path, with one standard error."""
    drawing = Figure((_WIDTH, 3.4), layout="constrained")
    axes = _tidy(drawing.add_subplot(), y=f"held-out {_SCORES.get(model.scoring, model.scoring)}")
    for place, (_, part) in enumerate(model.tuning.groupby("round")):
        ratios, colour = (
            _ratios(model, part["lambda"], part["round"].iloc[0]),
            _PALETTE[place % len(_PALETTE)],
        )
        score, error, chosen = (part[name].to_numpy() for name in ("score", "standard_error", "chosen"))
        axes.plot(
            ratios, score, color=colour, lw=1.5, label=f"reweighting {place}" if place else "first path"
        )
        if chosen.any():
            axes.fill_between(ratios, score - error, score + error, color=colour, alpha=0.15, lw=0)
            axes.plot(ratios[chosen], score[chosen], "o", color="black", zorder=5, label="chosen")
    _penalty_axis(axes)
    drawing.legend(loc="outside right upper", frameon=False, fontsize=8.5)
    return drawing


def frequencies(shares: pd.Series, threshold: float) -> Figure:
    """The features that half-samples chose most often."""
    top = shares.sort_index().sort_values(ascending=False, kind="stable")
    top = top.iloc[: max(15, int((top >= threshold).sum()) + 5)]
    drawing = Figure((_WIDTH, 0.9 + 0.24 * len(top)), layout="constrained")
    axes = _tidy(drawing.add_subplot(), x="share of half-samples that chose the feature")
    axes.barh(range(len(top)), top, 0.7, color=np.where(top >= threshold, _BLUE, _GREY))
    axes.set_yticks(range(len(top)), [literal(name, 70) for name in top.index])
    axes.axvline(threshold, color=_RED, lw=1, ls="--")
    axes.set(xlim=(0, 1), ylim=(len(top) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return drawing

"""Figures of a fitted model. None touches pyplot, so they work without a screen and from any thread."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from pyfsfc.base import checks
from pyfsfc.base.errors import DataWarning, InputError
from pyfsfc.data.access import Lookup
from pyfsfc.data.cohort import match
from pyfsfc.data.keys import key, keys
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
_SCORES = {"deviance": "deviance (lower is better)", "accuracy": "accuracy", "auc": "AUC"}


def figure(kind: str, model: Model, X: Any, y: Any) -> Figure:
    if checks.one_of("kind", kind, ("coefficients", "path", "tuning", "classes")) != "classes":
        return {"coefficients": coefficients, "path": path, "tuning": tuning}[kind](model)
    if X is None or y is None:
        raise InputError("A model holds no subject's data, so the plot of the classes needs X and y.")
    return classes(model, X, y)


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


def _class_colours(model: Model) -> list[Any]:
    count = len(model.classes)
    if model.positive is not None:
        return [_RED if code == model.positive else _BLUE for code in range(2)]
    return list(_PALETTE) if count <= len(_PALETTE) else list(colormaps["turbo"](np.linspace(0, 1, count)))


def _class_legend(drawing: Figure, model: Model) -> None:
    if drawing.axes:
        handles = [drawing.axes[0].plot([], [], color=colour, lw=3)[0] for colour in _class_colours(model)]
        names = [literal(name) for name in keys(model.classes)]
        drawing.legend(
            handles[: len(names)], names, loc="outside upper right", ncols=5, frameon=False, fontsize=9
        )


def _time_axis(axes: Axes, model: Model) -> None:
    name = model.layout.get("time") or "time"
    axes.set_xlabel(
        literal(f"{name}, from the first visit" if model.layout.get("first_visit") else name), fontsize=9
    )
    axes.margins(x=0)
    if model.form.kind == "date":
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])


def _is_curve(term: Term) -> bool:
    return term.encoder.measure.times is not None and len(term.encoder.measure.times) > 1


def _rows(axes: Axes, names: Sequence[object], n_series: int) -> Any:
    """Label a row for each name, and give the height of each series within each row."""
    axes.set_yticks(range(len(names)), [literal(name, 16) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    return np.arange(len(names)) + (np.arange(n_series)[:, None] - (n_series - 1) / 2) * 0.6 / n_series


def coefficients(model: Model, bands: pd.DataFrame | None = None) -> Figure:
    """Each selected feature's effect in its own units, with the bands of stability selection if given."""
    drawing, panels = _panels(model)
    colours = [_class_colours(model)[code] for code in model.reported_classes]
    for term, axes in panels:
        effects, measure = model.effects(term), term.encoder.measure
        ends = None
        if bands is not None:
            ends = (
                bands.loc[bands["feature"] == measure.name, ["lower", "upper"]]
                .to_numpy()
                .T.reshape(2, *effects.shape)
            )
        if _is_curve(term):
            _draw_effect_curves(axes, model, term, colours, ends)
            continue
        heights = _rows(axes, measure.levels or ["per unit"], len(effects))
        axes.axvline(0, color=_GREY, lw=0.8)
        for place, (effect, colour) in enumerate(zip(effects, colours, strict=True)):
            shades = colour if model.positive is None else np.where(effect > 0, _RED, _BLUE)
            axes.barh(heights[place], effect, 0.5 / len(effects), color=shades, alpha=0.8)
            if ends is not None:
                axes.hlines(heights[place], *ends[:, place], color="#333333", lw=1.2)
        axes.locator_params(axis="x", nbins=4)
        axes.set_xlabel("log-odds against the average" if measure.levels else "log-odds", fontsize=9)
    if model.positive is None:
        _class_legend(drawing, model)
    return drawing


def _draw_effect_curves(axes: Axes, model: Model, term: Term, colours: list[Any], ends: Any) -> None:
    assert term.encoder.measure.times is not None
    times, effects = model.user_times(term.encoder.measure.times), model.effects(term)
    axes.axhline(0, color=_GREY, lw=0.8)
    for place, (effect, colour) in enumerate(zip(effects, colours, strict=True)):
        colour = colour if model.positive is None else "#222222"
        axes.plot(times, effect, color=colour, lw=1.6)
        if ends is not None:
            axes.fill_between(times, *ends[:, place], color=colour, alpha=0.15, lw=0)
        elif model.positive is not None:
            axes.fill_between(times, effect.clip(min=0), color=_RED, alpha=0.25, lw=0)
            axes.fill_between(times, effect.clip(max=0), color=_BLUE, alpha=0.25, lw=0)
    axes.yaxis.set_major_formatter("{x:.3g}")  # A shared factor above the axis is easily overlooked.
    _time_axis(axes, model)


def classes(model: Model, X: Any, y: Any) -> Figure:
    """Each selected feature by class: the median and the middle half of the subjects who have it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # The fit has said who was left out.
        data, labels, _, _ = match(X, y)
    lookup, names = Lookup.like(model.form, data, model.sources, model.features), np.array(keys(labels))
    members = [names == key(label) for label in model.classes]
    if not np.any(members):
        raise InputError(f"y has none of the model's classes, {keys(model.classes)}.")
    drawing, panels = _panels(model)
    for term, axes in panels:
        values = term.encoder.measure.values(lookup)
        _draw_classes(axes, model, term, [values[inside & ~np.isnan(values[:, 0])] for inside in members])
    _class_legend(drawing, model)
    return drawing


def _draw_classes(axes: Axes, model: Model, term: Term, by_class: list[np.ndarray]) -> None:
    measure = term.encoder.measure
    heights = None if _is_curve(term) else _rows(axes, measure.levels or [""], len(by_class))
    for code, (values, colour) in enumerate(zip(by_class, _class_colours(model), strict=False)):
        if not len(values):
            continue
        low, middle, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
        if heights is None:
            times = model.user_times(np.asarray(measure.times))
            axes.fill_between(times, low, high, color=colour, alpha=0.16, lw=0)
            axes.plot(times, middle, color=colour, lw=1.8)
        elif measure.levels:
            axes.barh(heights[code], values.mean(axis=0), 0.55 / len(by_class), color=colour, alpha=0.8)
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            axes.set_xlabel("share of the class", fontsize=9)
        else:
            axes.hlines(heights[code], low, high, color=colour, alpha=0.3, lw=9)
            axes.plot(middle, heights[code], "o", color=colour)
            axes.set_yticks([])
    if heights is None:
        _time_axis(axes, model)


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
    axes = _tidy(drawing.add_subplot(), y=f"held-out {_SCORES[model.scoring]}")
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

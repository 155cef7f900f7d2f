"""Forest plots: of effects with confidence intervals, and of the coefficients of static variables."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.keys import keys
from pyfsfc.drawing.canvas import one_panel
from pyfsfc.drawing.style import BLACK, GREY, literal, tidy
from pyfsfc.model.fitted import Model, Term
from pyfsfc.report.effect_rows import effect_rows

MOST_ROWS = 30
_WIDEST = np.log(1000)  # An interval that the data hardly bounds must not flatten the others.


class ForestRow(NamedTuple):
    """The figures are on the scale of the linear predictor."""

    label: str
    estimate: float
    low: float = np.nan
    high: float = np.nan


def is_static(term: Term) -> bool:
    return term.encoder.view.is_plain_static


def is_single_value(term: Term) -> bool:
    """Tell whether a term is a static variable, or one number with a linear effect, as a last value is."""
    view = term.encoder.view
    return is_static(term) or (view.width == 1 and not (view.bend or view.axis.is_line or view.axis.parts))


def effects_figure(model: Model, effects: pd.DataFrame, ax: Any = None, most: int = MOST_ROWS) -> Figure:
    """Draw a table of ``effects``. Each row says what its effect is for, and gives it in figures too."""
    shown = effects.iloc[_kept([*effects["feature"]], most)]
    texts = [*effect_rows(model, shown, None)]
    steps = [f"{text.trait}, {text.detail}" for text in texts]
    # What most rows have in common stands once, below the axis.
    usual = next((one for one, count in Counter(steps).items() if count > max(2, len(steps) / 2)), None)
    rows = [
        ForestRow(literal(text.feature, 48) + f"\n{literal(step, 60)}" * (step != usual), *ends)
        for text, step, ends in zip(
            texts, steps, shown[["estimate", "lower", "upper"]].to_numpy(), strict=True
        )
    ]
    n_lines = max((1 + row.label.count("\n") for row in rows), default=2)
    drawing, axes = one_panel(
        ax, (8.0, 0.8 + 0.5 * bool(usual) + (0.14 + 0.14 * n_lines) * max(len(rows), 1))
    )
    remark = f"\n{literal(f'Unless a row says otherwise: {usual}', 80)}" if usual else ""
    _draw(tidy(axes), model, rows, f"with its confidence interval{remark}", len(effects))
    for place, text in enumerate(texts):
        figures = f"{text.value} ({text.interval})"
        axes.text(1.02, place, figures, transform=axes.get_yaxis_transform(), va="center", fontsize=8.5)
    return drawing


def draw_static(axes: Axes, model: Model, terms: Sequence[Term], ends: Mapping[str, Floats]) -> None:
    """Draw the penalised coefficients, with any ``ends`` of stability selection's bands."""
    rows = [(term, row) for term in terms for row in _static_rows(model, term, ends.get(term.encoder.name))]
    shown = [rows[place][1] for place in _kept([term.encoder.name for term, _ in rows], MOST_ROWS)]
    _draw(axes, model, shown, "in the prediction model", len(rows))


def _kept(features: list[str], most: int) -> Integers:
    """Give the places of the rows that fit. Every feature's first row comes before any feature's second."""
    turns = pd.Series(features, dtype=object).groupby(np.array(features, dtype=object)).cumcount()
    return np.sort(np.argsort(turns.to_numpy(), kind="stable")[:most])


def static_figure(model: Model, terms: Sequence[Term], ends: Mapping[str, Floats]) -> Figure:
    count = min(MOST_ROWS, sum(model.effects(term).size for term in terms))
    drawing, axes = one_panel(None, (6.0, 0.8 + 0.28 * count))
    draw_static(tidy(axes), model, terms, ends)
    return drawing


def _static_rows(model: Model, term: Term, ends: Floats | None) -> Iterator[ForestRow]:
    """A number's effect is for one standard deviation, and a level's is against the average subject."""
    (names, contrasts), levels = model.outcome.effect_contrasts(), term.encoder.view.axis.levels
    labels, coef = keys(names), term.coef @ contrasts
    effects = term.encoder.in_own_units(coef.T)
    # With several classes, the bands are for each class's own logit, and not for one against another.
    has_bands = ends is not None and ends.shape[1:] == effects.shape
    figures = np.stack(
        [effects, *(cast(Floats, ends) if has_bands else np.full((2, *effects.shape), np.nan))]
    )
    if not levels and effects.any():
        figures *= np.abs(coef).max() * term.encoder.components.variances[0] ** 0.5 / np.abs(effects).max()
    for column, level in enumerate(levels or ["per SD"]):
        for row, label in enumerate(labels):
            name = f"{term.encoder.name}: {level}" + f", {label}" * (len(labels) > 1)
            yield ForestRow(literal(name, 32), *figures[:, row, column])


def _draw(axes: Axes, model: Model, rows: Sequence[ForestRow], remark: str, n_in_all: int) -> None:
    remark += f"\n({len(rows)} of {n_in_all:,} rows are shown)" * (len(rows) < n_in_all)
    ratio, places = model.presentation.ratio_name, np.arange(len(rows))
    figures = np.array([row[1:] for row in rows], dtype=np.float64).reshape(-1, 3).T
    estimates, lows, highs = np.exp(figures.clip(-_WIDEST, _WIDEST)) if ratio else figures
    axes.axvline(1 if ratio else 0, color=GREY, lw=0.8)
    axes.hlines(places, lows, highs, color=BLACK, lw=1.2)
    axes.plot(estimates, places, "s", color=BLACK, ms=5)
    for ends, is_cut, arrow in ((lows, figures[1] < -_WIDEST, "<"), (highs, figures[2] > _WIDEST, ">")):
        if ratio and is_cut.any():
            axes.plot(ends[is_cut], places[is_cut], arrow, color=BLACK, ms=4)
    axes.set_yticks(places, [row.label for row in rows])
    axes.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    axes.margins(x=0.08)
    axes.set_xlabel(f"{ratio or 'difference in the outcome'}, {remark}", fontsize=9)
    if ratio:
        _ratio_axis(axes)


def _ratio_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.set_xlim(min(low, 0.8), max(high, 1.25))
    steps = (1,) if high / low > 200 else (1, 2, 5) if high / low > 5 else (1, 1.25, 1.5, 2, 3, 5, 8)
    axes.xaxis.set(
        major_locator=LogLocator(subs=steps), major_formatter="{x:g}", minor_formatter=NullFormatter()
    )

"""Figures of a fitted model. None touches pyplot, so they work without a screen and from any thread."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from pyfsfc.base.errors import InputError
from pyfsfc.data.cohort import Cohort
from pyfsfc.model.fitted import Model, Term
from pyfsfc.model.value_curves import drawn_terms
from pyfsfc.report.directions import supported_directions, two_sided_terms
from pyfsfc.report.panels import draw_by_outcome, draw_effect, shade_periods
from pyfsfc.report.style import PALETTE, line_style, literal, tidy

_MOST_PANELS = 24
_WIDTH = 9.6
_SCORES = {"deviance": "deviance (lower is better)", "accuracy": "accuracy", "auc": "AUC"}


def figure(kind: str, model: Model, cohort: Cohort | None) -> Figure:
    if kind == "coefficients":
        return coefficients(model, cohort)
    if kind != "classes":
        return {"path": path, "tuning": tuning}[kind](model)
    if cohort is None:
        raise InputError("A model holds no subject's data, so the plot of the classes needs X and y.")
    return classes(model, cohort)


def _panels(model: Model, two_sided: Collection[str] = ()) -> tuple[Figure, Iterator[tuple[Term, Axes]]]:
    terms = drawn_terms(model, two_sided)[:_MOST_PANELS]
    n_columns = 2 if len(terms) in (2, 4) else min(3, max(1, len(terms)))
    n_rows = max(1, -(-len(terms) // n_columns))
    drawing = Figure((_WIDTH if n_columns > 1 else _WIDTH / 2, 2.3 * n_rows + 0.3), layout="constrained")
    if not terms:
        drawing.text(0.5, 0.5, "No feature was selected.", ha="center")
    panels = [
        tidy(drawing.add_subplot(n_rows, n_columns, place + 1), literal(term.encoder.name))
        for place, term in enumerate(terms)
    ]
    return drawing, zip(terms, panels, strict=True)


def coefficients(model: Model, cohort: Cohort | None) -> Figure:
    """Each selected feature's effect in its own units. With a cohort, the supported periods are shaded."""
    directions = supported_directions(model, cohort) if cohort else {}
    drawing, panels = _panels(model, two_sided_terms(directions))
    for term, axes in panels:
        draw_effect(axes, model, term)
        shade_periods(axes, model, directions.get(term.encoder.name, []))
    return drawing


def classes(model: Model, cohort: Cohort) -> Figure:
    """Each selected feature by outcome."""
    lookup, groups = model.lookup(cohort.data), model.outcome.summarise(cohort).groups
    drawing, panels = _panels(model)
    for term, axes in panels:
        draw_by_outcome(axes, model, term, lookup, groups)
    return drawing


def risk_over_visits(risks: pd.DataFrame, model: Model) -> Figure:
    """Each subject's risk at each visit, from the table of ``risk_by_visit``. The first few are named."""
    drawing = Figure((_WIDTH * 0.7, 3.4), layout="constrained")
    title = f"risk within {risks['horizon'].iloc[0]:.10g} of the visit"
    axes = tidy(drawing.add_subplot(), x=model.schema.time_name, y=title)
    for place, (subject, own) in enumerate(risks.groupby("subject", sort=False)):
        if place < len(PALETTE):
            axes.plot(
                own["at"],
                own["risk"],
                marker="o",
                lw=1.7,
                label=literal(str(subject), 18),
                **line_style(place),
            )
        else:
            axes.plot(own["at"], own["risk"], color="#c9ced3", lw=0.8, zorder=1)
    axes.set_ylim(bottom=0)
    drawing.legend(loc="outside right upper", frameon=False, fontsize=8.5, title="subject")
    return drawing


def _penalty_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.invert_xaxis()
    axes.xaxis.set(major_formatter=lambda ratio, _: f"{ratio:g}", minor_formatter=NullFormatter())
    axes.set_xlabel("penalty (λ / λmax)", fontsize=9)


def _ratios(model: Model, lambdas: pd.Series, number: int) -> Any:
    top = model.tuning.loc[model.tuning["round"] == number, "lambda"].max()
    return lambdas.to_numpy() / top if top > 0 else np.ones(len(lambdas))


def path(model: Model, width: float = _WIDTH) -> Figure:
    """How the features enter the first path, on which all have the same weight."""
    drawing = Figure((width, 3.4), layout="constrained")
    axes = tidy(drawing.add_subplot(), y="size of the coefficients")
    lambdas = model.tuning.loc[model.tuning["round"] == 0, "lambda"]
    first = model.path[model.path["round"] == 0]
    norms = first.pivot_table(index="lambda", columns="feature", values="norm").reindex(lambdas).fillna(0)
    ratios, selected = _ratios(model, lambdas, 0), [term.encoder.name for term in model.ranked_terms]
    named = [name for name in selected if name in norms][: len(PALETTE)]
    for place, name in enumerate(named):
        axes.plot(ratios, norms[name], lw=1.8, label=literal(name, 18), zorder=3, **line_style(place))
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


def tuning(model: Model, width: float = _WIDTH) -> Figure:
    """The held-out score along each round's path, with one standard error."""
    drawing = Figure((width, 3.4), layout="constrained")
    axes = tidy(drawing.add_subplot(), y=f"held-out {_SCORES.get(model.scoring, model.scoring)}")
    for place, (_, part) in enumerate(model.tuning.groupby("round")):
        ratios, colour = _ratios(model, part["lambda"], part["round"].iloc[0]), line_style(place)["color"]
        score, error, chosen = (part[name].to_numpy() for name in ("score", "standard_error", "chosen"))
        axes.plot(
            ratios,
            score,
            lw=1.5,
            label=f"reweighting {place}" if place else "first path",
            **line_style(place),
        )
        if chosen.any():
            axes.fill_between(ratios, score - error, score + error, color=colour, alpha=0.15, lw=0)
            axes.plot(ratios[chosen], score[chosen], "o", color="black", zorder=5, label="chosen")
    _penalty_axis(axes)
    drawing.legend(loc="outside right upper", frameon=False, fontsize=8.5)
    return drawing

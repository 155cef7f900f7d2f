"""Figures of the evidence: the ranking, the stability of the selection, and the score of each size."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter

from pyfsfc.drawing.canvas import chosen_features, one_panel, outer_legend
from pyfsfc.drawing.style import BLUE, GREY, RED, literal, tidy
from pyfsfc.inference.ranking import FDR
from pyfsfc.report.evidence import SizeCurve

WIDTH = 6.0
_MOST_RANKED = 25
_SMALLEST_Q = 1e-12


def ranking(table: pd.DataFrame, features: Any = None, ax: Any = None) -> Figure:
    """The q-values of the strongest features, alone and given all the others."""
    tested = table[table["q_added"].notna()]
    top = tested.head(int(np.clip((tested["q_added"] <= FDR).sum() + 10, 15, _MOST_RANKED)))
    top = tested.loc[chosen_features(features, [*tested.index], "tested feature") or top.index]
    drawing, axes = one_panel(ax, (WIDTH, 1.3 + 0.22 * len(top)))
    tidy(axes, x="q-value (further right is stronger)")
    added, alone = (top[name].clip(_SMALLEST_Q).to_numpy() for name in ("q_added", "q_alone"))
    places = np.arange(len(top))
    axes.hlines(places, added, alone, color="#dfe3e6", lw=2, zorder=1)
    axes.plot(added, places, "o", color=BLUE, ms=5.5, zorder=3, label="given the others")
    axes.plot(alone, places, "D", color=GREY, mfc="white", ms=4.5, label="alone")
    axes.axvline(FDR, color=RED, lw=1, ls="--", label=f"q = {FDR:g}")
    axes.set_yticks(
        places, [literal(_one_line(str(name)) + " (kept)" * kept, 50) for name, kept in top["kept"].items()]
    )
    axes.set(xscale="log", xlim=(1.5, np.min([*added, *alone, 0.01]) / 2), ylim=(len(top) - 0.4, -0.6))
    axes.xaxis.set(major_locator=LogLocator(numticks=5), minor_locator=NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")
    outer_legend(axes, "outside upper center", ncols=3)
    return drawing


def _one_line(name: str) -> str:
    """The end of a long name, such as a lineage, says most."""
    return name if len(name) <= 43 else f"{name[:8]}…{name[-34:]}"


def frequencies(shares: pd.Series, threshold: float, features: Any = None, ax: Any = None) -> Figure:
    """The features that half-samples chose most often."""
    top = shares.sort_index().sort_values(ascending=False, kind="stable")
    top = top.iloc[: max(15, int((top >= threshold).sum()) + 5)]
    top = shares[chosen_features(features, [*shares.index]) or top.index]
    drawing, axes = one_panel(ax, (WIDTH, 0.9 + 0.24 * len(top)))
    tidy(axes, x="share of half-samples that chose the feature")
    axes.barh(range(len(top)), top, 0.7, color=np.where(top >= threshold, BLUE, GREY))
    axes.set_yticks(range(len(top)), [literal(name, 40) for name in top.index])
    axes.axvline(threshold, color=RED, lw=1, ls="--")
    axes.set(xlim=(0, 1), ylim=(len(top) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return drawing


def sizes(curve: SizeCurve, ax: Any = None) -> Figure:
    """The held-out score of each size of panel, with its 95% interval."""
    scores, figures = curve["scores"], [one["figure"] for one in curve["scores"]]
    drawing, axes = one_panel(ax, (WIDTH, 3.4))
    tidy(axes, x="most features allowed", y=f"held-out {figures[0]['title']}")
    places, values = np.arange(len(scores)), np.array([one["value"] for one in figures])
    axes.vlines(
        places, [one["low"] for one in figures], [one["high"] for one in figures], color=BLUE, alpha=0.5
    )
    axes.plot(places, values, "o-", color=BLUE, ms=4.5, lw=1.5)
    axes.axhline(figures[0]["chance"], color=GREY, lw=1, ls="--", label="chance")
    if (smallest := curve["smallest"]) is not None:
        label = "the smallest within noise of the best"
        axes.plot(smallest, values[smallest], "o", color=RED, mfc="none", ms=12, mew=1.5, label=label)
    axes.set_xticks(places, [str(one["size"] or "no limit") for one in scores])
    outer_legend(axes, "outside upper center", ncols=2)
    return drawing

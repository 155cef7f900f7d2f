"""The look that all figures share."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.transforms import ScaledTranslation

from pyfsfc.base.arrays import Floats
from pyfsfc.data.clock import user_times
from pyfsfc.data.layout import Layout
from pyfsfc.data.period import clock_text, period_noun
from pyfsfc.drawing.canvas import OwnFigure

# After Okabe and Ito, whose colours a colour-blind reader can tell apart. Lines differ in style too.
BLUE, RED, GREY, BLACK = "#0072b2", "#d55e00", "#9aa3ab", "#222222"
PALETTE = (BLUE, RED, "#009e73", BLACK, "#cc79a7", "#e69f00", "#56b4e9")
STYLES: tuple[Any, ...] = ("-", "--", ":", "-.")
_SHORT_LABEL = 16
HATCHES = ("", "////", "....", "xxxx")


def line_style(place: int) -> dict[str, Any]:
    """Give the colour and style of one of several lines."""
    return {"color": PALETTE[place % len(PALETTE)], "ls": STYLES[place % len(STYLES)]}


def literal(name: object, width: int = 28) -> str:
    """Keep a name as text: matplotlib would read it as mathematics between $ signs, or hide it after _."""
    if len(words := " ".join(str(name).split())) > 2 * width and " " not in words:
        words = f"…{words[1 - 2 * width :]}"  # Lineages differ at their ends.
    words = words.replace("_", "_\t")  # The tab lets a long name break there.
    lines = textwrap.wrap(
        words, width, max_lines=3, placeholder="…", expand_tabs=False, replace_whitespace=False
    )
    text = "\n".join(lines).replace("\t", "").replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def tidy(axes: Axes, title: str = "", x: str = "", y: str = "") -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8.5)
    axes.set_title(title, fontsize=10, loc="left", fontweight="bold")
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    return axes


def legend(axes: Axes, title: str | None = None) -> None:
    """A legend that would hide the lines goes below the axes, and a figure of one panel grows for it."""
    if not (labels := axes.get_legend_handles_labels()[1]):
        return
    options: dict[str, Any] = {"frameon": False, "fontsize": 8, "labelspacing": 0.3, "title_fontsize": 8}
    if len(labels) > 2:
        n_columns = 1 if max(map(len, labels)) > _SHORT_LABEL else 2
        below = axes.transAxes + ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
        options.update(loc="upper left", bbox_to_anchor=(0, 0), bbox_transform=below, ncols=n_columns)
        if isinstance(drawing := axes.figure, OwnFigure) and len(drawing.axes) == 1:
            n_lines = sum(1 + label.count("\n") for label in labels) / n_columns + bool(title)
            drawing.set_figheight(drawing.get_figheight() + 0.15 * n_lines)
    axes.legend(title=title, handlelength=2.2, columnspacing=1, alignment="left", **options)


def time_axis(axes: Axes, times: Floats, clock: str) -> Any:
    """Set up the horizontal axis for these times, and give them as they are to be drawn."""
    if clock == "date":
        locator = AutoDateLocator(minticks=2, maxticks=5)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    return user_times(times, clock)


def clock_axis(axes: Axes, layout: Layout) -> None:
    """Set up the horizontal axis for one period, with clock times or the days of the week."""
    noun = period_noun(layout)
    axes.set_xlabel(f"time of {'day' if noun == 'day' else f'the {noun}'}", fontsize=9)
    if layout.day_length:
        ticks = np.linspace(0, layout.period_length or 0, 8 if noun == "week" else 5)
        texts = [str(clock_text(tick, layout)) for tick in ticks]
        axes.set_xticks(ticks, [text.removesuffix(" 00:00").rstrip(",") for text in texts])

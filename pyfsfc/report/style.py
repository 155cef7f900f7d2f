"""The look that all figures share."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from pyfsfc.base.arrays import Floats
from pyfsfc.data.clock import user_times

# After Okabe and Ito, whose colours a colour-blind reader can tell apart. Lines differ in style too.
BLUE, RED, GREY, BLACK = "#0072b2", "#d55e00", "#9aa3ab", "#222222"
PALETTE = (BLUE, RED, "#009e73", BLACK, "#cc79a7", "#e69f00", "#56b4e9")
STYLES: tuple[Any, ...] = ("-", "--", ":", "-.")
HATCHES = ("", "////", "....", "xxxx")


def look(place: int) -> dict[str, Any]:
    """Give the colour and style of one of several lines."""
    return {"color": PALETTE[place % len(PALETTE)], "ls": STYLES[place % len(STYLES)]}


def literal(name: object, width: int = 28) -> str:
    """Keep a name as text: matplotlib would read it as mathematics between $ signs, or hide it after _."""
    # A tab after each underscore lets a long name break there.
    words = " ".join(str(name).split()).replace("_", "_\t")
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


def legend(axes: Axes, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize=8, handlelength=2.2, labelspacing=0.3, **options)


def time_axis(axes: Axes, times: Floats, clock: str) -> Any:
    """Set up the horizontal axis for these times, and give them as they are to be drawn."""
    if clock == "date":
        locator = AutoDateLocator(minticks=2, maxticks=5)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    return user_times(times, clock)

"""The pictures on the page. Each is small and stands alone, so that they rearrange to fit a phone."""

import base64
import io
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from pyfsfc.data.clock import time_text, user_times
from pyfsfc.data.cohort import Cohort
from pyfsfc.drawing.canvas import one_panel, outer_legend
from pyfsfc.drawing.style import BLUE, GREY, legend, line_style, literal, tidy, time_axis
from pyfsfc.metrics.measures import Chart, Line
from pyfsfc.model.fitted import Model, Term
from pyfsfc.model.value_curves import is_bent
from pyfsfc.report.directions import Directions
from pyfsfc.report.forest import is_single_value, static_figure
from pyfsfc.report.panels import draw_by_outcome, draw_effect, ends_by_term, shade_periods

HALF_WIDTH = 4.6
_SIZE = (3.6, 2.5)
_LOW_SIZE = (3.6, 1.4)
_CHART_SIZE = (3.4, 3.0)
_SIZE_WITH_NUMBERS = (3.7, 4.3)
_DOTS_AN_INCH = 170
_LARGE_BYTES = 70_000


class Picture(NamedTuple):
    title: str
    note: str
    address: str  # It holds the picture itself.
    drawing: Figure

    def pdf_address(self) -> str:
        with rc_context({"pdf.fonttype": 42}):  # Journals want TrueType fonts, whose text can be edited.
            content = _saved(self.drawing, format="pdf", metadata={"CreationDate": None})
        return _address("application/pdf", content)


def picture(title: str, note: str, drawing: Figure) -> Picture:
    buffer = _saved(drawing, format="png", dpi=_DOTS_AN_INCH, metadata={"Software": None})
    if buffer.tell() > _LARGE_BYTES:  # With 256 colours it takes a third of that, and looks the same.
        image, buffer = Image.open(buffer).convert("RGB").quantize(), io.BytesIO()
        image.save(buffer, format="png")
    return Picture(title, note, _address("image/png", buffer), drawing)


def _saved(drawing: Figure, **options: Any) -> io.BytesIO:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The page has the name whole.
        warnings.filterwarnings("ignore", "constrained_layout not applied")  # Long names leave no room.
        drawing.savefig(buffer, **options)
    return buffer


def _address(media_type: str, content: io.BytesIO) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content.getvalue()).decode()}"


def _blank(size: tuple[float, float]) -> tuple[Figure, Axes]:
    drawing, axes = one_panel(None, size)
    return drawing, tidy(axes)


def of_terms(
    model: Model, terms: list[Term], cohort: Cohort | None, bands: pd.DataFrame | None, directions: Directions
) -> Iterator[list[Picture]]:
    """A single value has no picture of its coefficient, which is in that of :func:`of_single_values`."""
    ends = ends_by_term(model, bands)
    shown = (model.lookup(cohort.data), model.outcome.summarise(cohort).groups) if cohort else None
    for term in terms:
        pictures = []
        if shown:
            is_low = is_single_value(term) and not term.encoder.view.axis.levels
            drawing, axes = _blank(_LOW_SIZE if is_low else _SIZE)
            draw_by_outcome(axes, model, term, *shown)
            pictures.append(picture("By outcome", "", drawing))
        if not is_single_value(term):
            drawing, axes = _blank(_SIZE)
            draw_effect(axes, model, term, ends.get(term.encoder.name))
            shade_periods(axes, model, directions.get(term.encoder.name, []))
            pictures.append(
                picture("Its effect at each value" if is_bent(term) else "Its coefficients", "", drawing)
            )
        charts = model.presentation.effect_charts(term.encoder.components.variances, term.coef)
        yield [*pictures, *(of_chart(one, _SIZE) for one in charts)]


def of_single_values(model: Model, terms: list[Term], bands: pd.DataFrame | None) -> Picture | None:
    """The static variables and other single values among these terms share one forest plot."""
    if not (single := [*filter(is_single_value, terms)]):
        return None
    note = "A number's effect is for one standard deviation, and a level's is against the average subject."
    return picture("Their coefficients", note, static_figure(model, single, ends_by_term(model, bands)))


def of_chart(chart: Chart, size: tuple[float, float] = _CHART_SIZE, unit: str | None = None) -> Picture:
    """``unit`` is that of the times, for a chart that has numbers at risk."""
    clock, has_numbers = chart.get("clock", "number"), any("at_risk" in line for line in chart["lines"])
    drawing, axes = _blank(_SIZE_WITH_NUMBERS if has_numbers else size)
    in_unit = f" ({unit})" if unit and has_numbers and clock != "date" else ""
    tidy(axes, x=literal(chart["x"] + in_unit, 50), y=chart["y"]).locator_params(nbins=5)
    for place, line in enumerate(chart["lines"]):
        _draw_line(axes, line, place, clock)
    if has_numbers:
        _draw_numbers_at_risk(axes, chart["lines"], clock)
    else:
        legend(axes)
    return picture(chart["title"], chart["note"], drawing)


def _draw_numbers_at_risk(axes: Axes, lines: list[Line], clock: str) -> None:
    """Put a row of numbers for each line below the axis, in its colour, and the legend above."""
    times = np.asarray(lines[0]["at_risk"])[0]
    ticks = axes.convert_xunits(user_times(times, clock))
    labels = [time_text(round(time), clock) if clock == "date" else f"{time:.7g}" for time in times]
    axes.set_xticks(ticks, labels, fontsize=6 if clock == "date" else 8.5)
    below: dict[str, Any] = {
        "xycoords": axes.get_xaxis_transform(),
        "textcoords": "offset points",
        "fontsize": 8,
    }
    axes.annotate("number at risk", (ticks[0], 0), (-10, -44), **below)
    for place, line in enumerate(lines):
        colour, height = line_style(place)["color"], -56 - 11 * place
        for tick, count in zip(ticks, np.asarray(line["at_risk"])[1], strict=True):
            axes.annotate(f"{count:,.0f}", (tick, 0), (0, height), ha="center", color=colour, **below)
    outer_legend(axes, "outside upper center")


def _draw_line(axes: Axes, line: Line, place: int, clock: str) -> None:
    x, y = time_axis(axes, np.asarray(line["x"]), clock), np.asarray(line["y"])
    label = literal(line["label"], 40) if "label" in line else ""
    match line["style"]:
        case "guide":
            axes.plot(x, y, color=GREY, lw=1, ls="--", label=label, zorder=1)
        case "faint":
            axes.plot(x, y, color=BLUE, lw=0.8, alpha=0.4)
        case "cloud":
            axes.plot(x, y, "o", color=BLUE, ms=3, mew=0, alpha=float(np.clip(150 / len(y), 0.1, 0.7)))
        case "dots":
            axes.vlines(x, *np.asarray(line["ends"]), color=BLUE, lw=1, alpha=0.6)
            axes.plot(x, y, "o", color=BLUE, ms=4.5)
        case style:
            steps = "steps-post" if style == "steps" else "default"
            axes.plot(x, y, lw=1.7, drawstyle=steps, label=label, **line_style(place))

"""The report: one HTML page that needs no other file and no network."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from pyfsfc.base.version import __version__
from pyfsfc.base.wording import counted
from pyfsfc.data.cohort import Cohort
from pyfsfc.model.fitted import Model
from pyfsfc.report import plots
from pyfsfc.report.words import describe

_UNSHOWN = ("n_jobs", "verbose")  # They change no result.


class Stability(Protocol):
    @property
    def frequencies(self) -> pd.Series: ...
    @property
    def selected_features(self) -> list[str]: ...
    @property
    def threshold(self) -> float: ...
    @property
    def bands(self) -> pd.DataFrame: ...


def render(
    model: Model,
    settings: Mapping[str, Any],
    cohort: Cohort | None = None,
    stability: Stability | None = None,
    respell: Callable[[str], str] = str,
) -> str:
    """``respell`` puts the options that a note names in the words of the user's front end."""
    environment = Environment(
        loader=PackageLoader("pyfsfc.report", ""), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["respelled"] = respell
    target = cohort.target if cohort else None
    rows = [
        {
            "name": term.encoder.name,
            "caption": term.encoder.caption,
            "effect_size": model.effect_size(term),
            "entry_ratio": term.entry_ratio,
            "words": describe(model, term, target),
        }
        for term in model.ranked_terms
    ]
    return environment.get_template("report.html").render(
        model=model,
        target=target,
        words=model.outcome.words,
        rows=rows,
        largest=max(map(model.effect_size, model.terms), default=1),
        chosen=model.tuning[model.tuning["chosen"]].iloc[0],
        stability=stability,
        pictures=_pictures(model, cohort, stability),
        most_panels=plots.MOST_PANELS,
        settings={name: value for name, value in settings.items() if name not in _UNSHOWN},
        version=__version__,
        counted=counted,
    )


def _pictures(model: Model, cohort: Cohort | None, stability: Stability | None) -> dict[str, str]:
    figures = {"path": plots.path(model), "tuning": plots.tuning(model)}
    if model.terms:
        figures["coefficients"] = plots.coefficients(model, None if stability is None else stability.bands)
    if model.terms and cohort:
        figures["classes"] = plots.classes(model, cohort)
    if stability is not None:
        figures["frequencies"] = plots.frequencies(stability.frequencies, stability.threshold)
    return {name: _data_address(drawing) for name, drawing in figures.items()}


def _data_address(drawing: Figure) -> str:
    """Give a figure as an address that holds the picture itself."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The table beside it has the name whole.
        drawing.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()

"""The report: one HTML page that needs no other file and no network."""

import base64
import io
import warnings
from collections.abc import Mapping
from typing import Any, Protocol

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from pyfsfc.base.errors import InputError
from pyfsfc.base.version import __version__
from pyfsfc.base.wording import counted
from pyfsfc.data.keys import keys
from pyfsfc.model.fitted import Model
from pyfsfc.report import plots
from pyfsfc.report.words import class_name, describe

_KINDS = {"curve": "over time", "number": "static number", "category": "category", "count": "count"}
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
    X: Any = None,
    y: Any = None,
    stability: Stability | None = None,
) -> str:
    if (X is None) != (y is None):
        raise InputError("Give both X and y to show the features by class, or neither.")
    environment = Environment(
        loader=PackageLoader("pyfsfc.report", ""), autoescape=True, undefined=StrictUndefined
    )
    outcome = y.name if isinstance(y, pd.Series) and isinstance(y.name, str) else None
    chosen = model.tuning[model.tuning["chosen"]].iloc[0]
    rows = [
        {
            "name": term.encoder.name,
            "kind": _KINDS[term.encoder.measure.kind],
            "term": term,
            "words": describe(model, term, outcome),
        }
        for term in model.ranked_terms
    ]
    labels = keys(model.classes)
    return environment.get_template("report.html").render(
        model=model,
        outcome=outcome,
        classes=list(zip(labels, model.class_counts, strict=True)),
        positive=None if model.positive is None else class_name(labels[model.positive], outcome),
        rows=rows,
        largest=max((term.effect_size for term in model.terms), default=1),
        chosen=chosen,
        stability=stability,
        pictures=_pictures(model, X, y, stability),
        most_panels=plots.MOST_PANELS,
        settings={name: value for name, value in settings.items() if name not in _UNSHOWN},
        version=__version__,
        counted=counted,
    )


def _pictures(model: Model, X: Any, y: Any, stability: Stability | None) -> dict[str, str]:
    figures = {"path": plots.path(model), "tuning": plots.tuning(model)}
    if model.terms:
        figures["coefficients"] = plots.coefficients(model, None if stability is None else stability.bands)
    if model.terms and X is not None:
        figures["classes"] = plots.classes(model, X, y)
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

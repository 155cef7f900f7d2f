"""A fitted model as plain data, and the predictions and tables that follow from it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.errors import warn
from pyfsfc.base.wording import listing
from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.access import Form, Lookup
from pyfsfc.features.encoding import Encoder


class Term(NamedTuple):
    """A selected feature. ``coef`` is (components, classes), and gives each class's logit."""

    encoder: Encoder
    coef: Floats
    entry_ratio: float

    @property
    def effect_size(self) -> float:
        """The standard deviation, over the training subjects, of what the feature adds to the log-odds.

        With several classes it is the root mean square over all pairs of them.
        """
        return float(np.sqrt(2 * self.encoder.components.variances @ self.coef.var(axis=1, ddof=1)))


@dataclass(frozen=True)
class Model:
    """Holds nothing about any one subject. ``terms`` stand in the order of ``features``."""

    features: list[str]
    form: Form
    layout: dict[str, Any]
    classes: NDArray[Any]
    class_counts: Integers
    positive: int | None  # the position of the class that effects are reported for, if there are two
    terms: list[Term]
    intercept: Floats  # a logit for each class
    lambda_: float
    converged: bool
    weighted: bool  # whether the subjects or classes had unequal weights
    notes: list[str]  # what a reader of the report should know of the fit; they name no subject
    scoring: str
    path: pd.DataFrame
    tuning: pd.DataFrame

    @property
    def sources(self) -> list[str]:
        """The features that new data must have."""
        return list(dict.fromkeys(term.encoder.measure.source for term in self.terms))

    @property
    def ranked_terms(self) -> list[Term]:
        return sorted(self.terms, key=lambda term: (-term.effect_size, term.encoder.name))

    @property
    def reported_classes(self) -> list[int]:
        return list(range(len(self.classes))) if self.positive is None else [self.positive]

    def reported(self, logits: Floats) -> Floats:
        """Turn a last axis of two logits into the log-odds of the positive class. Leave more as they are."""
        if self.positive is None:
            return logits
        return logits[..., [self.positive]] - logits[..., [1 - self.positive]]

    def scores(self, X: Any) -> Floats:
        """Give (subjects, components of all terms), reading no other feature."""
        lookup = Lookup.like(self.form, X, self.sources, self.features)
        lookup.check_reading(self.layout, self.sources)
        blocks, has_data, empty = (
            [np.empty((len(lookup.data), 0))],
            np.zeros(len(lookup.data), dtype=bool),
            [],
        )
        with single_threaded_blas:
            for encoder, _, _ in self.terms:
                values = encoder.measure.values(lookup)
                known = ~np.isnan(values[:, 0])
                blocks.append(np.where(known[:, None], encoder.components.scores(values), 0))
                has_data |= known
                empty += [] if known.any() else [encoder.name]
        lookup.warn()
        if empty:
            message = f"No new subject has a value of {listing(empty)}, so the training mean stands in."
            warn(message)
        elif self.terms and not has_data.all():
            message = (
                f"No selected feature has a value for {lookup.subjects(np.flatnonzero(~has_data))}, so they "
                "get the prediction for an average subject."
            )
            warn(message)
        return np.hstack(blocks)

    def logits(self, X: Any) -> Floats:
        coef = np.vstack([np.empty((0, len(self.classes))), *(term.coef for term in self.terms)])
        return self.intercept + self.scores(X) @ coef

    def summary(self) -> pd.DataFrame:
        rows = [
            (
                term.encoder.name,
                term.encoder.measure.kind,
                term.effect_size,
                term.entry_ratio,
                term.encoder.size,
            )
            for term in self.ranked_terms
        ]
        types = {"feature": str, "kind": str, "effect_size": float, "entry_ratio": float, "components": int}
        return pd.DataFrame(rows, columns=list(types)).astype(types)

    def effects(self, term: Term) -> Floats:
        """Give (reported classes, times or levels), in the feature's own units."""
        return term.encoder.in_own_units(self.reported(term.coef).T)

    def effect_table(self, **columns: list[Floats]) -> pd.DataFrame:
        """Lay out arrays shaped like :meth:`effects`, one for each ranked term, as a long table."""
        labels = self.classes[self.reported_classes]
        rows = [
            (term.encoder.name, label, time, level)
            for term in self.ranked_terms
            for label in labels
            for time, level in _places(term.encoder)
        ]
        table = pd.DataFrame(rows, columns=["feature", "class", "time", "level"]).astype({"time": float})
        table["time"] = self.user_times(table["time"].to_numpy())
        for name, arrays in columns.items():
            table[name] = np.concatenate([np.empty(0), *(array.ravel() for array in arrays)])
        return table

    def user_times(self, times: Floats) -> NDArray[Any]:
        if self.form.kind != "date":
            return times
        return np.datetime64(0, "s") + np.round(times * 86_400).astype("timedelta64[s]")


def _places(encoder: Encoder) -> list[tuple[float, str | None]]:
    measure = encoder.measure
    if measure.times is not None:
        return [(time, None) for time in measure.times]
    return [(np.nan, level) for level in measure.levels or [None]]

"""A fitted model as plain data, and the decisions and tables that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import warn
from pyfsfc.base.wording import listing
from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.access import Lookup
from pyfsfc.data.clock import Window, user_times
from pyfsfc.data.dataset import Data
from pyfsfc.data.schema import Schema
from pyfsfc.features.encoding import Encoder
from pyfsfc.features.view import Axis
from pyfsfc.outcomes.outcome import Outcome


class Term(NamedTuple):
    """A selected group of scores. ``coef`` is (components, the outcome's width)."""

    encoder: Encoder
    coef: Floats
    entry_ratio: float


@dataclass(frozen=True)
class Model:
    """Holds nothing about any one subject. ``terms`` stand in the order of the schema's features."""

    schema: Schema
    window: Window
    outcome: Outcome
    terms: list[Term]
    intercept: Floats
    lambda_: float
    converged: bool
    n_iter: int
    n_folds: int
    left_out: dict[str, int]  # the number of subjects, by reason
    weighted: bool  # whether the subjects had unequal weights
    notes: list[str]  # what a reader of the report should know of the fit; they name no subject
    scoring: str
    path: pd.DataFrame
    tuning: pd.DataFrame

    @property
    def used_features(self) -> list[str]:
        """The features that new data must have."""
        return list(dict.fromkeys(term.encoder.feature for term in self.terms))

    @property
    def ranked_terms(self) -> list[Term]:
        return sorted(self.terms, key=lambda term: (-self.effect_size(term), term.encoder.name))

    def effect_size(self, term: Term) -> float:
        """Give the standard deviation, over the training subjects, of what the term contributes."""
        return self.outcome.effect_size(term.encoder.components.variances, term.coef)

    def lookup(self, data: Data) -> Lookup:
        return Lookup.like(self.schema, data, self.used_features, self.window)

    def scores(self, data: Data) -> Floats:
        """Give (subjects, components of all terms), reading no other feature."""
        lookup = self.lookup(data)
        blocks, has_data, empty = [np.empty((len(data), 0))], np.zeros(len(data), dtype=bool), []
        with single_threaded_blas:
            for encoder, _, _ in self.terms:
                rows = encoder.rows(lookup)
                blocks.append(encoder.scores(rows))
                has_data |= (known := ~np.isnan(rows[:, 0]))
                empty += [] if known.any() else [encoder.name]
        lookup.warn()
        if empty:
            warn(f"No new subject has a value of {listing(empty)}, so the training mean stands in.")
        elif self.terms and not has_data.all():
            warn(
                f"No selected feature has a value for {lookup.subjects(np.flatnonzero(~has_data))}, so they "
                "get the prediction for an average subject."
            )
        return np.hstack(blocks)

    def decisions(self, data: Data) -> Floats:
        coef = np.vstack([np.empty((0, self.outcome.width)), *(term.coef for term in self.terms)])
        return self.intercept + self.scores(data) @ coef

    def summary(self) -> pd.DataFrame:
        rows = [
            (
                term.encoder.name,
                term.encoder.view.kind,
                self.effect_size(term),
                term.entry_ratio,
                term.encoder.size,
            )
            for term in self.ranked_terms
        ]
        types = {"feature": str, "kind": str, "effect_size": float, "entry_ratio": float, "components": int}
        return pd.DataFrame(rows, columns=list(types)).astype(types)

    def effects(self, term: Term) -> Floats:
        """Give (the outcome's effect labels, the view's axis), in the feature's own units."""
        return term.encoder.in_own_units(self.outcome.reported(term.coef).T)

    def effect_table(self, **columns: list[Floats]) -> pd.DataFrame:
        """Lay out arrays shaped like :meth:`effects`, one for each ranked term, as a long table."""
        rows = [
            (term.encoder.name, label, time, level)
            for term in self.ranked_terms
            for label in self.outcome.effect_labels
            for level, time in _places(term.encoder.view.axis)
        ]
        label_column = self.outcome.effect_column
        table = pd.DataFrame(rows, columns=["feature", label_column or "", "time", "level"])
        table["time"] = user_times(table["time"].to_numpy(np.float64), self.schema.clock)
        for name, arrays in columns.items():
            table[name] = np.concatenate([np.empty(0), *(array.ravel() for array in arrays)])
        return table if label_column else table.drop(columns="")


def _places(axis: Axis) -> Iterator[tuple[str | None, float]]:
    return product(axis.levels or [None], [np.nan] if axis.points is None else axis.points)

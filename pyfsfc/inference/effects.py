"""Odds ratios, hazard ratios and differences for a paper's table, with intervals that allow for selection."""

from collections.abc import Collection, Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.cohort import Cohort
from pyfsfc.features.view import Phrases
from pyfsfc.inference.main_traits import MainTrait, main_traits
from pyfsfc.inference.trait_model import Estimates, TraitModel
from pyfsfc.inference.units import Units
from pyfsfc.model.fitted import Model

_FRONT = ["feature", "trait", "per", "label", "estimate", "std_error", "lower", "upper"]
_BACK = ["kept", "step", "df", "multiplicity"]


def effect_table(
    model: Model, cohort: Cohort, kept: Collection[str], phrases: Phrases, level: float
) -> pd.DataFrame:
    """Give a row for each selected feature's main trait, and each contrast of the outcome.

    ``kept`` names the terms that were not penalised.
    """
    cohort = cohort.take(np.flatnonzero(model.outcome.strata(cohort) >= 0))
    rows, notes = list[dict[str, Any]](), list[str]()
    if model.terms:
        with single_threaded_blas:
            traits = main_traits(model, cohort, phrases)
            is_kept = np.array([any(name in kept for name in one.terms) for one in traits], dtype=bool)
            refit = TraitModel.of(model.outcome, cohort, [one.values for one in traits], is_kept)
            estimates = list(refit.estimates())
        # Benjamini and Yekutieli (2005): R intervals, of m that could have been, each get the error α R / m.
        n_selected = len(traits) - is_kept.sum()
        share = min(1, n_selected / max(1, len(model.schema.features) - is_kept.sum()))
        for trait, own, flag in zip(traits, estimates, is_kept, strict=True):
            rows += _rows(model, trait, own, flag, trait.n_candidates / (1 if flag else share))
        notes = _notes(refit, [*compress((one.feature for one in traits), refit.is_base)], cohort, model)
    table = _with_intervals(pd.DataFrame(rows, columns=[*_FRONT, *_BACK]), model, level)
    table.attrs = {"notes": notes, "level": level, "ratio": model.presentation.ratio_name}
    return table


def _rows(
    model: Model, trait: MainTrait, found: Estimates, is_kept: bool, multiplicity: float
) -> Iterator[dict[str, Any]]:
    labels = model.outcome.effect_contrasts()[0]
    for place, (title, per, step) in enumerate(trait.reported):
        for label, estimate, error in zip(labels, found.values[place], found.errors[place], strict=True):
            yield {
                "feature": trait.feature,
                "trait": title,
                "per": per,
                "label": label,
                "estimate": estimate * step,
                "std_error": error * step,
                "kept": is_kept,
                "step": step,
                "df": found.degrees,
                "multiplicity": multiplicity,
            }


def _with_intervals(table: pd.DataFrame, model: Model, level: float) -> pd.DataFrame:
    table = table.astype(dict.fromkeys([*_FRONT[4:], *_BACK[1:]], float) | {"kept": bool})
    margins = -stdtrit(table["df"], (1 - level) / 2 / table["multiplicity"]) * table["std_error"]
    table["lower"], table["upper"] = table["estimate"] - margins, table["estimate"] + margins
    if model.presentation.ratio_name:
        ratios = np.exp(table[["estimate", "lower", "upper"]].to_numpy().clip(-700, 700))
        table[["ratio", "ratio_lower", "ratio_upper"]] = ratios
    table = table[[*table.columns.drop(_BACK), *_BACK]]
    name = model.outcome.effect_column
    return table.rename(columns={"label": name}) if name else table.drop(columns="label")


def _notes(refit: TraitModel, base: list[str], cohort: Cohort, model: Model) -> list[str]:
    n_strongest = len(base) - int(refit.is_kept.sum())
    others = "those of the other features of the model"
    if not refit.is_base.all():
        others = (
            f"those of the kept features and of the {n_strongest} strongest selected ones, since this cohort "
            "cannot carry them all"
        )
    notes = [
        f"Each effect is from a refit without the lasso, and is adjusted for the feature's other plain "
        f"traits and for {others}.",
        "The intervals allow for selection: they are widened for the number of features and traits that were "
        "tried, so that on average no more than the stated share of them miss (Benjamini and Yekutieli, "
        "2005). The estimates are not corrected, and those of weak features tend to be too large.",
        "A feature that is always kept was not selected, so it is widened only for the choice of its trait. "
        "Its effect includes that of any correlated feature that the model left out: keep confounders too."
        * bool(refit.is_kept.any()),
        Units.of(cohort).note(),
        "The subjects' weights are taken as sampling weights." * bool(np.ptp(cohort.weights) > 0),
        "The fit had weights, but here each subject counts once."
        * bool(model.weighted and np.ptp(cohort.weights) == 0),
    ]
    return [note for note in notes if note]

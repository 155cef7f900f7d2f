"""Odds ratios, hazard ratios and differences for a paper's table, with intervals that allow for selection."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pyfsfc.base.wording import listing
from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.cohort import Cohort
from pyfsfc.features.view import Phrases
from pyfsfc.inference.main_traits import MainTrait, main_traits
from pyfsfc.inference.trait_model import Estimates, TraitModel
from pyfsfc.model.fitted import Model

_FRONT = ["feature", "trait", "per", "label", "estimate", "std_error", "lower", "upper"]
_BACK = ["kept", "rests_on_prior", "n_measured", "step", "df", "multiplicity"]


def effect_table(
    model: Model, cohort: Cohort, kept: Collection[str], phrases: Phrases, level: float
) -> pd.DataFrame:
    """Give a row for each selected feature's main trait, and each contrast of the outcome.

    ``kept`` names the terms that were not penalised.
    """
    cohort = cohort.take(np.flatnonzero(model.outcome.strata(cohort) >= 0))
    rows, notes = _estimated(model, cohort, kept, phrases) if model.terms else ([], [])
    table = _with_intervals(pd.DataFrame(rows, columns=[*_FRONT, *_BACK]), model, level)
    table.attrs = {"notes": notes, "level": level, "ratio": model.presentation.ratio_name}
    return table


def _estimated(
    model: Model, cohort: Cohort, kept: Collection[str], phrases: Phrases
) -> tuple[list[dict[str, Any]], list[str]]:
    """Give the rows and the notes."""
    with single_threaded_blas:
        traits = main_traits(model, cohort, phrases)
        is_kept = np.array([any(name in kept for name in one.terms) for one in traits], dtype=bool)
        refit = TraitModel.of(model.outcome, cohort, [one.values for one in traits], is_kept)
        if refit.is_constant:
            where = " within any of the groups" if refit.units.n_sites > 1 else ""
            return [], [f"The outcome does not vary{where}, so no effect can be estimated."]
        estimates = list(refit.estimates())
    # Benjamini and Yekutieli (2005): R intervals, of m that could have been, each get the error α R / m.
    share = min(1, (~is_kept).sum() / max(1, len(model.schema.candidates) - is_kept.sum()))
    rows = [
        row
        for trait, own, flag in zip(traits, estimates, is_kept, strict=True)
        for row in _rows(model, trait, own, flag, trait.n_candidates / (1 if flag else share))
    ]
    by_prior = [
        one.feature
        for one, own in zip(traits, estimates, strict=True)
        if own.is_prior[: len(one.reported)].any()
    ]
    incomplete = [one.feature for one in traits if one.n_measured < len(cohort)]
    return rows, [*_method_notes(refit), *_data_notes(refit, cohort, by_prior, incomplete)]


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
                "rests_on_prior": bool(found.is_prior[place].any()),
                "n_measured": trait.n_measured,
                "step": step,
                "df": found.degrees,
                "multiplicity": multiplicity,
            }


def _with_intervals(table: pd.DataFrame, model: Model, level: float) -> pd.DataFrame:
    types = dict.fromkeys([*_FRONT[4:], *_BACK[3:]], float) | dict.fromkeys(_BACK[:2], bool)
    table = table.astype(types | {"n_measured": int})
    margins = -stdtrit(table["df"], (1 - level) / 2 / table["multiplicity"]) * table["std_error"]
    table["lower"], table["upper"] = table["estimate"] - margins, table["estimate"] + margins
    if model.presentation.ratio_name:
        ratios = np.exp(table[["estimate", "lower", "upper"]].to_numpy().clip(-700, 700))
        table[["ratio", "ratio_lower", "ratio_upper"]] = ratios
    table = table[[*table.columns.drop(_BACK), *_BACK]]
    name = model.outcome.effect_column
    return table.rename(columns={"label": name}) if name else table.drop(columns="label")


def _method_notes(refit: TraitModel) -> Iterator[str]:
    others = "the other features of the model"
    if not refit.is_base.all():
        n_strongest = int((refit.is_base & ~refit.is_kept).sum())
        others = (
            f"the kept features and the {n_strongest} strongest selected ones, since this cohort is too "
            "small to adjust for all"
        )
    yield (
        "Each effect is from a refit without the lasso, and is adjusted for the feature's other plain "
        f"traits (summaries such as its mean or its rise) and for those of {others}."
    )
    yield (
        "A q-value is adjusted for all features, so a confidence interval that excludes the null value does "
        "not make a feature confirmed."
    )
    yield (
        "The confidence intervals allow for selection: they are widened for the number of features and "
        "traits that were tried, so that on average no more than the stated share of them miss the true "
        "effect (Benjamini and Yekutieli, 2005). The estimates are not corrected, and those of weak "
        "features tend to be too large."
    )
    if refit.is_kept.any():
        yield (
            "The confidence interval of a feature that is always kept is widened only for the choice of its "
            "trait. Its effect includes that of any correlated feature that the model left out: keep "
            "confounders too."
        )


def _data_notes(
    refit: TraitModel, cohort: Cohort, by_prior: list[str], incomplete: list[str]
) -> Iterator[str]:
    if note := refit.units.note():
        yield note
    if refit.units.groups is not None:
        yield (
            "The effects compare subjects across groups too, so for matched sets they are not those of a "
            "conditional regression."
        )
    if np.ptp(cohort.weights) > 0:
        yield "The subjects' weights are taken as sampling weights."
    if incomplete:
        yield (
            f"Subjects who lack {listing(incomplete)} were given the mean (mean imputation), so the "
            f"adjustment for {'it' if len(incomplete) == 1 else 'those'} is partial."
        )
    if by_prior:
        yield (
            f"The data hardly bounds the effect of {listing(by_prior)}, as when a value goes with one "
            f"outcome only (separation) or repeats another{', or the site' * (refit.units.n_sites > 1)}. "
            "Those figures depend on a weak prior: do not quote them."
        )

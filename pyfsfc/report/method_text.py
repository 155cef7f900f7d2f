"""The statistical methods for a paper, written from the settings of the fit."""

import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

from pyfsfc.base.version import __version__
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.prevalence import least_prevalence
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.views import VIEWS
from pyfsfc.io.tables.conventions import as_names
from pyfsfc.metrics.bootstrap import N_RESAMPLES
from pyfsfc.model.fitted import Model
from pyfsfc.model.recipes import Recipe, read_recipes
from pyfsfc.report.contents import PageContents
from pyfsfc.report.evidence import Evidence

_LIBRARIES = {
    "NumPy": "numpy",
    "SciPy": "scipy",
    "pandas": "pandas",
    "scikit-learn": "scikit-learn",
    "Numba": "numba",
}
_SCALES = {"log": "put on a logarithmic scale", "rank": "replaced by the normal scores of their ranks"}
_ADAPTIVE = {
    "reweight": "Adaptive weights from each fit were tuned again in the same way, up to {} times.",
    "refit": "The model was then refitted once with adaptive weights.",
}
_CHOICE = "Settings that were left automatic were chosen by every fit from its own training subjects."
_OWN_LIMITS = "Each outer fold chose its own limit on the number of features, so its model could be larger."
_AVERAGE = (
    "Its coefficients are a weighted mean of those of {}, each tuned on its own: {}. Weights that were not "
    "given came from stacking the held-out predictions (Breiman, 1996), shrunk towards equal."
)
_TESTS = (
    "Each feature was tested twice: by a score test given the features that were always kept, if any, and "
    "by a distilled score test given all others (after Liu et al., 2022), as was each set of correlated or "
    "related features. The second takes the outcome's residuals from a cross-validated group lasso, and the "
    "feature's from a ridge regression. A score had to stand out against its sandwich variance, its "
    "variance under permutation, and their mean, which is conservative for rare features or outcomes. The "
    "tests of a feature's leading components were combined by Simes's rule. The false discovery rate was "
    "controlled by the method of Benjamini and Hochberg (1995), apart for any features that were always kept."
)
_EFFECTS = (
    "Effects were estimated by one regression on simple summaries of the selected features, without the "
    "lasso, and with a normal prior of standard deviation 2.5{scale} for each standardised, penalised "
    "summary. The larger of the model's and the sandwich standard error was used, with intervals that "
    "control the false coverage rate (Benjamini and Yekutieli, 2005)."
)
_HAZARDS = "Proportional hazards were checked by the score tests of Grambsch and Therneau (1994)."
_RIVALS = {
    "forest": "The forest was a random forest on summaries of each feature, such as its mean and slope.",
    "boosting": "Boosting fitted trees to summaries of each feature, such as its mean and slope.",
}
Settings = Mapping[str, Any]


def paragraphs(model: Model, settings: Settings, contents: PageContents) -> dict[str, str]:
    """Give each paragraph by its heading."""
    evidence, effects = contents.evidence, contents.effects
    libraries = ", ".join(f"{name} {version(package)}" for name, package in _LIBRARIES.items())
    has_own_limits = "max_features" in model.recipe and evidence and evidence["design"] != "outside"
    settings = {**settings, **model.recipe}
    parts = {
        "Features": [*_features(model, settings)],
        "Model": [
            "Features were selected by functional feature selection (FSFC; Boschi et al., 2024).",
            *([_CHOICE] if model.recipe else []),
            *_fitting(model, settings),
            *([_OWN_LIMITS] if has_own_limits else []),
        ],
        "Tests and effects": [
            *([] if contents.ranking is None else _testing(model, evidence)),
            *([] if effects is None or effects.empty else [_EFFECTS.format(scale=_prior_scale(model))]),
            *([] if contents.hazard_checks is None else [_HAZARDS]),
        ],
        "Performance": [*_scoring(model, evidence)] if evidence else [],
        "Software": [
            f"The software was pyfsfc {__version__}, with Python {platform.python_version()}, {libraries}."
        ],
    }
    return {heading: " ".join(sentences) for heading, sentences in parts.items() if sentences}


def _testing(model: Model, evidence: Evidence | None) -> Iterator[str]:
    yield _TESTS
    if model.schema.layout.composition == "clr":
        yield (
            "Since log-ratios share a denominator, the first test was repeated on the ranks of each "
            "feature's share, and the larger p-value was taken."
        )
    if evidence and evidence["has_groups"] and not evidence["few_groups"] and evidence["design"] != "outside":
        yield "The tests and the intervals treated each group of subjects as one unit."


def _prior_scale(model: Model) -> str:
    return (
        "" if model.presentation.ratio_name else " times that of the outcome (or less, if it fitted closely)"
    )


def _features(model: Model, settings: Settings) -> Iterator[str]:
    if model.schema.layout.index_time:
        yield "Time counted from each row's index time, and random folds kept each subject's rows together."
    if model.schema.codes:
        yield (
            "Each dated code entered by whether, how often and how lately it was recorded; a subject without "
            "a record counted as not having it."
        )
    if model.schema.layout.first_visit:
        yield "Time counted from each subject's first visit."
    if not model.window.is_open:
        yield f"Only readings {model.window.text(model.schema.clock)} were used."
    yield from model.schema.layout.transforms()
    if share := least_prevalence(settings["min_prevalence"], model.schema.layout.composition):
        yield f"Features that were found in under {100 * share:g}% of the training subjects were left out."
    if clip := settings["clip"]:
        yield f"Values were clipped at their training quantiles {clip:g} and {1 - clip:g}."
    static = {*model.schema.layout.static, *model.schema.time_invariant, *model.schema.codes}
    if not static.issuperset(model.schema.features):
        yield from _curves(model, settings)
    but = " other than a code" * bool(model.schema.codes)
    yield f"A subject without any value of a feature{but} was given its mean."


def _curves(model: Model, settings: Settings) -> Iterator[str]:
    if scale := _SCALES.get(settings["rescale"]):
        yield f"Readings over time were {scale}."
    views = [settings["views"]] if isinstance(settings["views"], str) else list(settings["views"])
    views = [*dict.fromkeys(view for one in _recipes(settings) for view in one.views)] or views
    if any(VIEWS[view].needs_curves for view in views):
        yield _smoothing(model, settings["smoother"])
    if tuple(views) != FeatureSettings().views:
        meanings = "; ".join(f"{view!r}, {VIEWS[view].meaning}" for view in views)
        yield f"Each feature over time entered through those of these views that suited it: {meanings}."
    yield from filter(None, (VIEWS[view].method for view in views))
    if settings["count_readings"]:
        yield "Each feature's number of readings was a candidate too."
    if not all(VIEWS[view].sees_one_value or VIEWS[view].counts_readings for view in views):
        count = settings["n_components"]
        kept = f"enough for {count:.0%} of their variance" if count < 1 else f"n_components = {count:g}"
        yield f"Curves were standardised and reduced to functional principal components ({kept})."


def _smoothing(model: Model, smoother: Any) -> str:
    if isinstance(smoother, str):
        return (
            "Each subject's curves were estimated from their readings by PACE (Yao, Müller and Wang, 2005)."
        )
    if smoother is None and model.schema.grids is not None:
        return "Complete curves were taken as given, and those with gaps were smoothed by cubic splines."
    options = {} if smoother is None else smoother.get_params()
    engine = ", through R's fda" if options.get("engine") == "fda" else ""
    penalty = (
        "chosen by generalised cross-validation" if options.get("penalty") in (None, "gcv") else "as given"
    )
    what = (
        "mean over all periods, at each time of the period, was"
        if model.schema.layout.period
        else "readings were"
    )
    return f"Each subject's {what} smoothed by cubic splines{engine}, with the penalty {penalty}."


def _recipes(settings: Settings) -> list[Recipe]:
    """Give the recipes that have a weight."""
    usual = Recipe(as_names(settings["views"]), settings["ridge_ratio"], settings["adaptive"])
    return [one for one in read_recipes(settings.get("average"), usual) if one.weight]


def _in_words(recipe: Recipe) -> str:
    adaptive = ", with adaptive weights" if recipe.adaptive else ""
    return (
        f"one of {listing(recipe.views, 20)}, whose ridge part was {recipe.ridge_ratio:.15g} times its lasso "
        f"part{adaptive} (weight {recipe.weight})"
    )


def _fitting(model: Model, settings: Settings) -> Iterator[str]:
    regression = ("weighted " if model.weighted else "") + model.presentation.words.regression
    fitted = f"A {regression} model was fitted with a group elastic-net penalty"
    recipes = _recipes(settings)
    if recipes:
        yield f"{fitted}. {_AVERAGE.format(counted(len(recipes), 'fit'), '; '.join(map(_in_words, recipes)))}"
    else:
        yield f"{fitted}, whose ridge part was {settings['ridge_ratio']:g} times its lasso part."
    yield from [*model.presentation.methods(), *model.recalibrations]
    if kept := kept_features(model, settings):
        yield f"{listing(kept, 20)} {'was' if len(kept) == 1 else 'were'} not penalised."
    best = "the best" if settings["rule"] == "min" else "the largest within one standard error of the best"
    yield (
        f"The penalty was {best} by {model.scoring} in cross-validation over "
        f"{counted(model.n_folds, 'fold') if model.n_folds else 'the given folds'}."
    )
    if most := settings["max_features"]:
        yield (
            f"At most {counted(most, 'penalised feature')} could stay. Beyond that, the weakest 30% were "
            "eliminated step by step, within each fold too, and the penalty was tuned again."
        )
    adaptive = None if recipes else settings["adaptive"]
    if adaptive == "refit" or (adaptive and settings["max_reweightings"]):
        yield _ADAPTIVE[adaptive].format(settings["max_reweightings"])


def kept_features(model: Model, settings: Settings) -> list[str]:
    given = settings["penalty_weights"]
    if given is None:
        return []
    pairs = given.items() if hasattr(given, "items") else zip(model.schema.features, given, strict=False)
    return [str(name) for name, weight in pairs if weight == 0]


def _scoring(model: Model, evidence: Evidence) -> Iterator[str]:
    if evidence["design"] == "outside":
        yield "The fitted model was scored, unchanged, on a separate cohort."
    else:
        kind = "random" if evidence["design"] == "random" else "prespecified"
        combined = (
            "Measures of rank compared subjects within a fold"
            if evidence["is_within_folds"]
            else "The held-out predictions were pooled"
        )
        yield (
            f"To estimate performance, every step was repeated without the subjects of "
            f"{counted(len(evidence['folds']), f'{kind} outer fold')} in turn. {combined}. The final model "
            "was fitted to all subjects."
        )
        if evidence["has_groups"] and kind == "random":
            yield "Subjects of one group were kept in one fold."
    yield from _comparisons(model, evidence)
    units = "groups" if evidence["has_groups"] and not evidence["few_groups"] else "subjects"
    widened = "" if evidence["design"] == "outside" else ", widened as by Nadeau and Bengio (2003)"
    yield f"Intervals come from {N_RESAMPLES} bootstrap resamples of the scored {units}{widened}."
    if model.presentation.ratio_name:
        yield (
            "A share such as the AUC has Wilson's interval, and observed ÷ predicted a gamma interval, each "
            "with the bootstrap's variance. Other measures have percentile intervals."
        )
    if evidence["few_groups"]:
        kind = "scored group" if evidence["has_groups"] else "fold"
        yield f"The intervals are conditional on the {counted(evidence['few_groups'], kind)}."


def _comparisons(model: Model, evidence: Evidence) -> Iterator[str]:
    if evidence["performance"]["gain"]:
        codes = ", with the dated codes entering as they did in the model" * bool(model.schema.codes)
        yield f"The baseline was a ridge model of the static variables and each feature's last value{codes}."
    if added := evidence["added"]:
        yield f"Added value was measured against a reference model of {added['name']} alone."
    if names := [one["name"] for one in evidence["rivals"]]:
        yield f"The model was also compared with {listing(names, 20)}, on the same subjects."
        yield from (_RIVALS[name] for name in names if name in _RIVALS)

"""The evidence for every feature: p- and q-values, alone and given all the others."""

from dataclasses import replace
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Integers
from pyfsfc.base.errors import InputError, silenced, warn
from pyfsfc.base.runs import positions_by
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.base.workers import single_threaded_blas, thread_count
from pyfsfc.data.composition import composed
from pyfsfc.data.irregular import Irregular
from pyfsfc.diagnostics.finding import KINDS
from pyfsfc.drawing.display import shown_as
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.automatic import with_chosen
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.estimators.docstrings import documented
from pyfsfc.estimators.effects import NO_GROUPS, lacks_groups
from pyfsfc.estimators.estimator import Estimator, checked_estimator, settings_of, study_of
from pyfsfc.estimators.preparing import Prepared, for_competing, prepare, scratch_space
from pyfsfc.estimators.resuming import resumed
from pyfsfc.estimators.settings import Settings
from pyfsfc.inference.feature_tests import FeatureTests
from pyfsfc.inference.ranking import FeatureSets, feature_table, ranking_table, with_larger_p_alone
from pyfsfc.inference.units import Units
from pyfsfc.io.feature_sets import feature_sets
from pyfsfc.report.notebook import ranking_html
from pyfsfc.selection.folds import Fold, make_folds, partition
from pyfsfc.selection.problem import Problem
from pyfsfc.solver.dal import SolverSettings

_LIMITED = "In a cohort this large, “all the others” are the features that a lasso selects or nearly selects."
_N_FOLDS = 5
_NEARLY_ALL = 0.9
_FEWEST_UNITS, _FEWEST_CASES = 20, 5
_MOST_COMPONENTS, _MOST_OF_PERIODS = 3, 10
_SUBJECTS_A_COMPONENT = 8


@documented
def rank_features(
    X: Any,
    y: Any,
    estimator: Estimator | None = None,
    groups: Any = None,
    feature_groups: Any = None,
    *,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """Test whether each feature is associated with the outcome, and whether it adds to all the others.

    A q-value is a p-value adjusted for the false discovery rate: among the features whose q-value is at most
    0.1, expect at most 10% to be false. The tests are score tests, and that of what a feature adds is a
    distilled one. It adjusts for the other features' principal component scores, with simple non-linear terms
    for the strongest, so give skewed readings a ``rescale``.

    Parameters
    ----------
    {X}
    {y}
    estimator : estimator or None, default=None
        It sets the type of outcome, how the curves become scores, and which features are always kept as
        covariates. None is ``FSFCClassifier(random_state=0)``. It is not changed, and its own penalty plays
        no part.
    groups : Series, dict or array-like of shape (n_subjects,), default=None
        The cluster of each subject, matched as ``y`` is. The subjects of a group count as one unit. Fewer
        than ten groups are taken as sites, and features are compared within them.
    feature_groups : dict, Series, DataFrame, str, path-like or None, default=None
        Sets of features to test as wholes, such as pathways: each set's members, each feature's set, a table
        of two columns, or a GMT file. For a matrix of samples it can also be a column of its annotations,
        such as "genus". Features that are in no set are clustered with those that are highly correlated with
        them.
    {sample_weight}

    Returns
    -------
    DataFrame
        A row for each feature, indexed by name, the strongest first: those that add to the others, and then
        those associated with the outcome. A feature that the estimator leaves out has NaN.

        - ``p_alone``, ``q_alone``: the test of association with the outcome, adjusted only for the features
          that are always kept.
        - ``p_added``, ``q_added``: the test of whether it adds to all the others.
        - ``cluster``, ``cluster_size``: its set. A cluster of correlated features is named after the most
          central of them. A feature in several of your sets has the strongest.
        - ``p_cluster``, ``q_cluster``: the test of whether that set adds to all features outside it.
        - ``kept``: whether it is always kept. Such features have their q-values among themselves.
        - ``p_alone_<cause>``, ``q_added_<cause>`` and so on: the same four for each competing cause with at
          least five events. The columns above are for the event of interest.
        - ``description``: what it means, if the panel has descriptions.

        ``attrs["notes"]`` says what the tests allow for, and ``attrs["feature_groups"]`` has a record for
        each of your sets.

    See Also
    --------
    stability_selection : Selection frequencies over half-samples.

    References
    ----------
    Liu, Katsevich, Janson and Ramdas (2022), for the distilled test.

    Examples
    --------
    >>> from pyfsfc import rank_features, simulate
    >>> X, y, *_ = simulate(n=100, p=10, n_active=2, random_state=0)
    >>> table = rank_features(X, y)
    >>> sorted(table.index[table["q_added"] <= 0.01])
    ['x6', 'x7']
    """
    model = FSFCClassifier(random_state=0) if estimator is None else checked_estimator(estimator)
    study = study_of(model, X, y, groups, sample_weight)
    return shown_as(_ranking(study, _settings(model), sets_of(study, feature_groups)), ranking_html)


def sets_of(study: Study, feature_groups: Any) -> FeatureSets:
    data = study.cohort.data
    annotations = data.annotations if isinstance(data, Irregular) else None
    return feature_sets(feature_groups, data.features, annotations)


def rank_after_fit(estimator: Estimator, study: Study, sets: FeatureSets) -> pd.DataFrame:
    """Rank the features after a fit, which has checked the data and given its warnings."""
    settings = replace(_settings(estimator), silenced=frozenset(KINDS))
    with silenced():
        return resumed(
            f"ranking-{joblib.hash(sets)}", study, settings, partial(_ranking, study, settings, sets)
        )


def rank_again(estimator: Estimator, X: Any, y: Any, groups: Any = None, weights: Any = None) -> pd.DataFrame:
    """Do the same from the user's data."""
    with silenced():
        study = study_of(estimator, X, y, groups, weights)
    if lacks_groups(estimator, study.cohort):
        raise InputError(NO_GROUPS)
    return rank_after_fit(estimator, study, {})


def _settings(estimator: Estimator) -> Settings:
    """A fit of one recipe keeps what it chose. For an average, the data's shape gives the same again."""
    settings, chosen = settings_of(estimator), getattr(estimator, "recipe_", {})
    if settings.open <= chosen.keys() and "average" not in chosen:
        return settings.having({name: chosen[name] for name in settings.open})
    return settings


def _for_tests(study: Study, settings: Settings) -> Settings:
    """Test all the views of an average, whatever their weights, which saw the outcome.

    Each score costs a test some power, so several views keep few components.
    """
    settings = with_chosen(
        study, replace(settings, cv=None, tuning=replace(settings.tuning, scoring="deviance"))
    )
    most = _MOST_COMPONENTS
    if study.schema.layout.period_length:
        # The first three are mostly the mean and the day's swing, and miss an effect of an hour or two.
        most = int(np.clip(len(study.cohort) // _SUBJECTS_A_COMPONENT, most, _MOST_OF_PERIODS))
    if settings.average and len(settings.features.views) > 1 and settings.features.n_components > most:
        return settings.having({"n_components": most})
    return settings


def _ranking(study: Study, settings: Settings, sets: FeatureSets) -> pd.DataFrame:
    # Weights that balance the classes are for predicting. In a test they would only cost power.
    study = study._replace(cohort=replace(study.cohort, weights=study.sample_weights))
    units = Units.of(study.cohort)
    with scratch_space(study, settings):
        settings = _for_tests(study, settings)
        prepared = prepare(study, settings, _folds(study, settings, units))
        groups, constant, left_out = _sorted_out(study, prepared)
        tests = _tests(study, prepared, units)
        with single_threaded_blas:
            table, of_sets = ranking_table(tests, groups, constant, sets)
        for other in (one for one in study.outcome.competing(study.cohort) if one.can_select):
            table = table.join(_of_cause(study._replace(outcome=other), prepared, units, groups, constant))
    if shares := _as_shares(study):
        with silenced():
            second = _ranking(shares, replace(settings.having({"rescale": "rank"}), verbose=False), {})
        tested = with_larger_p_alone(table.drop(constant), second, study.schema.layout.parts)
        table = pd.concat([tested, table.loc[constant]])
    table = table.reindex([*table.index, *left_out]).rename_axis("feature")
    table["kept"] = table["kept"].eq(True)
    if descriptions := study.schema.layout.descriptions:
        table["description"] = [descriptions.get(name, "") for name in table.index]
    cautions = [_caution(study, tests), _incomplete(study, table.index[table["kept"]])]
    for caution in filter(None, cautions):
        warn(caution)
    table.attrs = {
        "notes": [note for note in (*cautions, units.note(), _LIMITED * tests.is_limited) if note],
        "feature_groups": of_sets.reset_index().to_dict("records"),
    }
    return table


def _as_shares(study: Study) -> Study | None:
    """Give a study of log-ratios with shares in their place.

    Log-ratios have one denominator. If that goes with the outcome, so do they all, even those of parts that
    are nearly always zero. So a part counts as related to the outcome only if its share is too.
    """
    data = study.cohort.data
    if not (isinstance(data, Irregular) and data.counts and data.layout.composition == "clr"):
        return None
    shares = composed(data.with_layout(composition="cpm"), study.rare)
    return study._replace(cohort=replace(study.cohort, data=shares))


def _tests(study: Study, prepared: Prepared, units: Units) -> FeatureTests:
    problem, settings = _working_problem(study, prepared.problem, units), prepared.settings
    with single_threaded_blas:
        return FeatureTests.of(
            problem, units, prepared.folds, thread_count(settings.n_jobs), settings.verbose
        )


def _of_cause(
    study: Study, prepared: Prepared, units: Units, groups: dict[str, Integers], constant: list[str]
) -> pd.DataFrame:
    """Test the same scores against the hazard of a competing cause, which is the study's outcome."""
    tests = _tests(study, for_competing(prepared, study), units)
    with single_threaded_blas:
        table = feature_table(tests, groups).drop(columns="kept")
    return table.reindex([*groups, *constant], fill_value=1.0).add_suffix(f"_{study.outcome.cause}")


def _sorted_out(study: Study, prepared: Prepared) -> tuple[dict[str, Integers], list[str], list[str]]:
    """Give the groups of each feature that can be tested, the features without scores, and those left out."""
    is_allowed, groups = np.isfinite(prepared.problem.penalty_weights), positions_by(prepared.entries)
    del groups[""]
    tested = {name: own[is_allowed[own]] for name, own in groups.items() if is_allowed[own].any()}
    if not tested:
        raise InputError(f"{option('penalty_weights')} leaves out every feature, so there is none to rank.")
    left_out = dict.fromkeys(
        [*(name for name in groups if name not in tested), *study.rare, *prepared.encoded.rare]
    )
    constant = [name for name in study.cohort.data.features if name not in groups and name not in left_out]
    return tested, constant, [*left_out]


def _working_problem(study: Study, problem: Problem, units: Units) -> Problem:
    """Give the usual sparse penalty, and an intercept for each site."""
    design, weights = problem.design, problem.penalty_weights.copy()
    weights[0] = 0 if study.outcome.has_intercept else np.inf
    if units.n_sites > 1:
        design, weights = design.with_group(units.site_columns()), np.append(weights, 0)
    return Problem(design, problem.loss, weights, SolverSettings())


def _folds(study: Study, settings: Settings, units: Units) -> list[Fold]:
    """Draw folds within any sites, since the working model must know the intercept of each."""
    with silenced():
        return partition(
            make_folds(study.outcome.strata(study.cohort), units.groups, _N_FOLDS, settings.seed)
        )


def _caution(study: Study, tests: FeatureTests) -> str:
    units = tests.units
    if tests.is_explained and units.n_sites > 1:
        return (
            f"The outcome does not vary within any of the {units.n_sites} groups, and so few groups cannot "
            f"be compared with each other. Every p-value is 1. Name smaller {option('groups')} if their "
            "subjects are independent, or add groups."
        )
    if tests.is_explained:
        return (
            "The features that are always kept give the outcome exactly, so no other can add to them. Let "
            "them be penalised."
        )
    n_cases = int(np.bincount(study.outcome.strata(study.cohort)).min())
    if units.count >= _FEWEST_UNITS and n_cases >= _FEWEST_CASES:
        return ""
    few = f"{n_cases} subjects in the rarest outcome"
    if units.count < _FEWEST_UNITS:
        few = counted(units.count, "subject" if units.groups is None else "group")
    return (
        f"With only {few}, the p-values are rough, and even a strong feature may not be confirmed. Report "
        "them as approximate, or add data."
    )


def _incomplete(study: Study, kept: pd.Index) -> str:
    data = study.cohort.data
    names = [name for name in kept if name in data.features and name not in data.codes]
    counts = [
        data.static(name).count() if data.is_static(name) else np.count_nonzero(data.readings(name).counts)
        for name in names
    ]
    if not (
        lacking := [
            name for name, count in zip(names, counts, strict=True) if count < _NEARLY_ALL * len(data)
        ]
    ):
        return ""
    return (
        f"Over {1 - _NEARLY_ALL:.0%} of the subjects lack {listing(lacking)} and were given the mean, "
        "so the tests are only partly adjusted for it. Impute it first, or leave those subjects out."
    )

"""Stability selection: how often half-samples select each feature, with a bound on false selections."""

import functools
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone

from pyfsfc.base import checks
from pyfsfc.base.arrays import Floats
from pyfsfc.base.pickling import public
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.base.workers import run_tasks
from pyfsfc.base.writing import PathLike
from pyfsfc.enrolment.study import Study
from pyfsfc.estimators.classifier import FSFCClassifier
from pyfsfc.estimators.docstrings import documented
from pyfsfc.estimators.estimator import Estimator, checked_estimator, settings_of, study_of, with_model
from pyfsfc.estimators.settings import Settings
from pyfsfc.estimators.training import Training, train
from pyfsfc.selection.folds import complementary_halves
from pyfsfc.selection.stability import Thresholds, choose_thresholds, fit_halves
from pyfsfc.solver.dal import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyfsfc.report.notebook import InlineReport

_HALVES_A_TASK = 10
_LOOSER = 4  # times max_false, which lets each half-sample choose twice as many features
_ASSUMPTIONS = (
    "The bound is on the expected number of false selections, not on the number in this one study. It "
    "assumes that subjects (or groups) are independent; that the features unrelated to the outcome are "
    "equally likely to be chosen, and no more likely than by chance; and that the share of pairs in which "
    "both halves choose such a feature has a unimodal distribution (Shah and Samworth, 2013). A feature that "
    "is only correlated with a true one breaks the second assumption, and can be stable."
)


@public
@dataclass(frozen=True, eq=False, repr=False)
class StabilitySelection:
    """The result of :func:`~pyfsfc.stability_selection`.

    Attributes
    ----------
    frequencies : Series
        The share of half-samples that chose each feature, by name. A feature that is always kept has 1.
    selected_features : list of str
        The stable features, whose frequency reaches ``threshold``, the most frequent first.
    threshold : float
        The lowest frequency at which a feature is stable.
    bound : float
        An upper bound on the expected number of false selections.
    assumptions : str
        What that bound rests on, in words.
    model : estimator
        The ordinary fit to all subjects, which may select other features.
    bands : DataFrame
        The model's coefficient curves, with the ``lower`` 5% and ``upper`` 95% points of its refits to the
        half-samples. They describe sampling variation, and are not confidence intervals.
    n_pairs : int
        The number of times that the subjects were split in two.
    note : str
        It names any features of ``model`` that only ``max_false``, or the small number of candidates, keeps
        from being stable. Otherwise it is empty.
    """

    frequencies: pd.Series
    selected_features: list[str]
    threshold: float
    bound: float
    assumptions: str
    model: Estimator
    bands: pd.DataFrame
    n_pairs: int
    note: str = ""

    def __repr__(self) -> str:
        found = f"<Stable features: {self.selected_features}; at most {self.bound:.2g} expected to be false>"
        return f"{found}\n{self.note}" if self.note else found

    def plot(self, *, features: Any = None, ax: Any = None) -> "Figure":
        """Draw how often the half-samples chose each feature.

        Parameters
        ----------
        features : str or list of str, default=None
            The features to draw. None takes the most frequent.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        from pyfsfc.report.evidence_plots import frequencies

        return frequencies(self.frequencies, self.threshold, features, ax)

    @documented
    def report(
        self,
        path: PathLike | None = None,
        X: Any = None,
        y: Any = None,
        *,
        comparison: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
        ranking: Any = None,
        title: str | None = None,
        time_unit: str | None = None,
        pdf_figures: bool = False,
    ) -> "InlineReport":
        """Make the HTML report of ``model``, with the selection frequencies and the bands.

        Parameters
        ----------
        {report}

        Returns
        -------
        {page}
        """
        from pyfsfc.estimators.reporting import write_report
        from pyfsfc.report.page_options import PageOptions

        return write_report(
            self.model,
            path,
            (X, y, groups, sample_weight),
            comparison,
            ranking,
            page_options=PageOptions(title, time_unit, pdf_figures),
            stability=self,
        )


@documented
def stability_selection(
    X: Any,
    y: Any,
    max_false: float = 1,
    *,
    groups: Any = None,
    sample_weight: Any = None,
    estimator: Estimator | None = None,
    n_pairs: int = 50,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: bool = False,
) -> StabilitySelection:
    """Select the features that most half-samples choose, with a bound on false selections.

    The subjects are split in two at random, within each class and keeping any groups whole, and features are
    selected in each half. The bound is on the expected number of false selections, and rests on the result's
    ``assumptions``.

    Parameters
    ----------
    {X}
    {y}
    max_false : float, default=1
        The largest expected number of false selections to accept. A higher value lets each half-sample choose
        more features.
    {groups}
    {sample_weight}
    estimator : estimator or None, default=None
        It sets the type of outcome and the settings of the fit, and is not changed. None is
        ``FSFCClassifier()``.
    n_pairs : int, default=50
        The number of splits, each of which gives two half-samples. It is at least 2.
    n_jobs : int or None, default=None
        The number of parallel workers. None keeps the estimator's own.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the splits and of the cross-validation folds. None keeps the estimator's own.
    verbose : bool, default=False
        Whether to show progress on a terminal. False keeps the estimator's own setting.

    Returns
    -------
    StabilitySelection
        The ``selected_features``, the ``frequencies`` of all features, the ``threshold`` and ``bound``, the
        ``model`` fitted to all subjects and its ``bands``. It has the methods ``plot`` and ``report``.

    See Also
    --------
    rank_features : Test every feature, with control of the false discovery rate.

    References
    ----------
    Shah and Samworth (2013), for complementary-pairs stability selection and its bound.

    Examples
    --------
    >>> from pyfsfc import simulate, stability_selection
    >>> X, y, *_ = simulate(n=100, p=10, n_active=2, random_state=0)
    >>> result = stability_selection(X, y, n_pairs=10, random_state=0)
    >>> sorted(result.selected_features)
    ['x6', 'x7']
    >>> bool(result.bound <= 1)
    True
    """
    given = {"n_jobs": n_jobs, "random_state": random_state, "verbose": verbose or None}
    model = FSFCClassifier() if estimator is None else clone(checked_estimator(estimator))
    model.set_params(**{name: value for name, value in given.items() if value is not None})
    return select_stable(model, study_of(model, X, y, groups, sample_weight), max_false, n_pairs)


def select_stable(
    model: Estimator, study: Study, max_false: float = 1, n_pairs: int = 50
) -> StabilitySelection:
    """Run complementary-pairs stability selection (Shah and Samworth, 2013), and fit ``model`` in place."""
    max_false = checks.between("max_false", max_false, 0, np.inf)
    n_pairs, settings = checks.whole_number("n_pairs", n_pairs, 2), settings_of(model)
    strata = study.outcome.strata(study.cohort)
    halves = complementary_halves(strata, study.cohort.groups, n_pairs, settings.seed)
    training = train(study, settings)
    omega = training.prepared.problem.penalty_weights
    # A feature is chosen if any of its views is, so the bound counts features.
    feature_index, names = pd.factorize(np.array(training.prepared.entries, dtype=object))
    is_kept = np.bincount(feature_index, omega == 0) > 0
    is_candidate = (np.bincount(feature_index, np.isfinite(omega)) > 0) & ~is_kept
    plan, looser = (
        choose_thresholds(one, int(is_candidate.sum()), n_pairs) for one in (max_false, _LOOSER * max_false)
    )
    chosen, refits = zip(*_fit_halves(training, settings, halves, [plan.size, looser.size]), strict=True)

    def frequencies_at(place: int) -> pd.Series:
        selections = np.concatenate([np.unique(feature_index[groups[place]]) for groups in chosen])
        shares = np.where(is_kept, 1, np.bincount(selections, minlength=len(names)) / len(halves))
        return _by_feature(training, pd.Series(shares, names)[1:])

    frequencies, model = frequencies_at(0), with_model(model, training.model)
    stable = _stable(frequencies, plan)
    further = set(model.selected_features_).difference(stable)
    note = _note([name for name in _stable(frequencies_at(1), looser) if name in further], plan, max_false)
    note = note or _note_on_few_candidates(further, plan, int(is_candidate.sum()))
    bands = _bands(training, refits)
    return StabilitySelection(
        frequencies, stable, plan.threshold, plan.bound, _ASSUMPTIONS, model, bands, n_pairs, note
    )


def _stable(frequencies: pd.Series, plan: Thresholds) -> list[str]:
    return list(frequencies[frequencies >= plan.threshold].sort_values(ascending=False, kind="stable").index)


def _note(kept_out: list[str], plan: Thresholds, max_false: float) -> str:
    if not kept_out:
        return ""
    looser = _LOOSER * max_false
    remedy = option("max_false", int(looser) if looser.is_integer() else looser)
    return (
        f"The limit on false selections lets each half-sample choose only {counted(plan.size, 'feature')}, "
        f"and that is what keeps out {listing(kept_out)}. With {remedy} "
        f"{'it' if len(kept_out) == 1 else 'they'} would be stable too."
    )


def _note_on_few_candidates(unstable: set[str], plan: Thresholds, n_candidates: int) -> str:
    if plan.size < n_candidates // 2 or len(unstable) <= plan.size:
        return ""
    return (
        f"A half-sample chooses at most half of the candidates, here {plan.size} of {n_candidates}, whatever "
        f"{option('max_false')} is. So {listing(sorted(unstable))} cannot all be stable, even if all matter. "
        "With so few features, go by their q-values."
    )


def _fit_halves(training: Training, settings: Settings, halves: Any, sizes: list[int]) -> list[Any]:
    """For each half-sample, give its strongest groups for each of the ``sizes``, and its refit."""
    problem, fits = training.prepared.problem, [one._replace(rounds=[]) for one in training.fit.fits]
    task = functools.partial(fit_halves, problem, sizes, training.fit._replace(fits=fits))
    batches = [halves[start : start + _HALVES_A_TASK] for start in range(0, len(halves), _HALVES_A_TASK)]
    done = run_tasks(
        task,
        batches,
        n_jobs=settings.n_jobs,
        total=len(batches),
        progress="Half-samples" if settings.verbose else None,
        prefer="threads" if problem.suits_threads() else "processes",
        is_brief=not problem.suits_threads(),
    )
    # Scores on disk stay on this machine, where threads share their pages.
    with joblib.parallel_config("threading") if problem.design.is_paged else nullcontext():
        return [result for batch in done for result in batch]


def _by_feature(training: Training, shares: pd.Series) -> pd.Series:
    """Put the data's features first, in their order and with 0 for a useless one."""
    names = pd.Index(dict.fromkeys([*training.model.schema.features, *shares.index]), name="feature")
    return shares.rename("frequency").reindex(names, fill_value=0.0)


def _bands(training: Training, refits: tuple[Solution, ...]) -> pd.DataFrame:
    """Give the coefficient curves, with the pointwise 5% and 95% quantiles of their refits."""
    model, offsets = training.model, training.prepared.problem.design.offsets
    terms = model.ranked_terms
    places = {name: group for group, name in enumerate(training.prepared.names)}
    groups = [places[term.encoder.name] for term in terms]
    draws: list[list[Floats]] = [[] for _ in terms]
    for coef in map(training.prepared.problem.coefficients, refits):
        for term, group, found in zip(terms, groups, draws, strict=True):
            found.append(model.effects(term._replace(coef=coef[offsets[group] :][: term.encoder.size])))
    lower, upper = ([np.quantile(found, share, axis=0) for found in draws] for share in (0.05, 0.95))
    return model.effect_table(terms, coefficient=list(map(model.effects, terms)), lower=lower, upper=upper)

"""Choosing the arguments that are "auto", one after another, by held-out loss on the training subjects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pyfsfc.base.arrays import Floats
from pyfsfc.base.workers import progress_bar, thread_count
from pyfsfc.data.dataset import Data
from pyfsfc.estimators.settings import Settings
from pyfsfc.features.learning import Encoded, encode
from pyfsfc.features.menu import Menu, Views
from pyfsfc.features.views import in_order
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.trials import Trial, reweighted_trial, run_trial, simplest
from pyfsfc.selection.tuning import HeldOut

_RIDGES = (0.08, 3.0, 100.0)


class _Candidate(NamedTuple):
    rescale: str | None
    views: Views
    n_components: float
    ridge_ratio: float
    adaptive: str | None = None


@dataclass
class Search:
    """``problem_of`` puts the outcome and the penalties to some scores."""

    data: Data
    settings: Settings
    folds: list[HeldOut]
    problem_of: Callable[[Encoded], Problem]
    # Whether records end earlier with one outcome, which the number of readings would give away.
    ends_early: Callable[[], bool]
    _trials: dict[_Candidate, Trial] = field(default_factory=dict)
    # By rescaling, the scores that candidates take their own from.
    _scores: dict[str | None, Encoded] = field(default_factory=dict)

    def run(self) -> dict[str, Any]:
        """Give the arguments. Those that the user has set stay as they are."""
        features, menu = self.settings.features, Menu.of(self.data)
        best = _Candidate(
            features.rescale, features.views, features.n_components, self.settings.solver.ridge_ratio
        )
        steps = [self._ridge, self._rescaling, self._views, self._components, self._ridge, self._reweighting]
        self._encode(menu, best.rescale, best.views)
        if menu.is_signal:  # Its level alone may say nothing about which scale suits it.
            steps[1:3] = self._views, self._rescaling
        for step in progress_bar("Choosing a recipe" if self.settings.verbose else None, len(steps), steps):
            best = step(menu, best)
        return {name: value for name, value in best._asdict().items() if name in self.settings.open}

    def _ridge(self, menu: Menu, best: _Candidate) -> _Candidate:
        """A stronger ridge keeps more features and takes longer, so the strongest must earn a trial."""
        options = [best._replace(ridge_ratio=ridge) for ridge in _RIDGES]
        if "ridge_ratio" not in self.settings.open:
            return best
        weak, middling = (self._trial(one) for one in options[:2])
        return self._pick(options[: 2 if middling.cost > weak.cost + middling.error(weak.costs) else 3])

    def _rescaling(self, menu: Menu, best: _Candidate) -> _Candidate:
        if "rescale" not in self.settings.open:
            return best
        for rescale in menu.rescalings[1:]:
            self._encode(menu, rescale, best.views)
        # Skewed records are seldom best left as they are, so for them any gain counts.
        best = self._pick([best._replace(rescale=one) for one in menu.rescalings], 1 if menu.is_signal else 0)
        self._scores = {best.rescale: self._scores[best.rescale]}
        return best

    def _views(self, menu: Menu, best: _Candidate) -> _Candidate:
        if "views" not in self.settings.open:
            return best
        offered = menu.view_sets(self.data, lambda: self._residuals(best), self.ends_early)
        if len(offered) == 1:
            return best
        self._encode(menu, best.rescale, tuple(set(best.views).union(*offered)))
        # A view that suits no feature is not named.
        found = [encoder.view.name for encoder in self._scores[best.rescale].encoders]
        sets = (in_order({*best.views, *set(views).intersection(found)}) for views in offered)
        return self._pick([best._replace(views=views) for views in sets])

    def _components(self, menu: Menu, best: _Candidate) -> _Candidate:
        if "n_components" not in self.settings.open:
            return best
        most = self._scores[best.rescale].n_components
        return self._pick([best._replace(n_components=count) for count in menu.components if count <= most])

    def _reweighting(self, menu: Menu, best: _Candidate) -> _Candidate:
        if "adaptive" not in self.settings.open:
            return best
        return self._pick([best._replace(adaptive="reweight"), best])

    def _pick(self, options: Sequence[_Candidate], margin: float = 1) -> _Candidate:
        return simplest({option: self._trial(option) for option in options}, margin)

    def _encode(self, menu: Menu, rescale: str | None, views: Views) -> None:
        settings = self.settings
        features = replace(settings.features, rescale=rescale, views=in_order(views))
        if "n_components" in settings.open:
            features = replace(features, n_components=menu.most_components(self.data, views))
        self._scores[rescale] = encode(self.data, features, settings.n_jobs, settings.verbose)

    def _problem(self, option: _Candidate) -> Problem:
        problem = self.problem_of(self._scores[option.rescale].narrowed(option.views, option.n_components))
        return replace(problem, settings=replace(problem.settings, ridge_ratio=option.ridge_ratio))

    def _trial(self, option: _Candidate) -> Trial:
        if option not in self._trials:
            shared = self._problem(option), self.folds, thread_count(self.settings.n_jobs)
            if option.adaptive:
                first = self._trial(option._replace(adaptive=None))
                self._trials[option] = reweighted_trial(*shared, first, self.settings.recipe.max_reweightings)
            else:
                self._trials[option] = run_trial(*shared)
        return self._trials[option]

    def _residuals(self, option: _Candidate) -> Floats:
        problem = self._problem(option)
        return problem.loss.expand(problem.solver().solve(self._trial(option).lambda_).predictor)[1].gradient

"""Choosing the arguments that are "auto", one after another, by held-out loss on the training subjects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pyfsfc.base.arrays import Floats
from pyfsfc.base.workers import progress_bar, thread_count
from pyfsfc.data.dataset import Data
from pyfsfc.estimators.settings import Settings
from pyfsfc.features.learning import Encoded, encode
from pyfsfc.features.search_space import LEVEL, SearchSpace, Views, is_one_trait
from pyfsfc.features.views import in_order
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.trials import Trial, reweighted_trial, run_trial, simplest

_RIDGES = (0.08, 3.0, 100.0)
_MUCH_SHORTER = 10  # features
_NEARLY_ALL = 0.85


class _Candidate(NamedTuple):
    rescale: str | None
    views: Views
    n_components: float
    ridge_ratio: float
    adaptive: str | None = None


@dataclass
class Search:
    """A greedy search over recipes. ``problem_of`` builds the penalised regression for a set of scores."""

    data: Data
    settings: Settings
    folds: list[TuningFold]
    problem_of: Callable[[Encoded], Problem]
    # Whether records end earlier with one outcome, which the number of readings would give away.
    ends_early: Callable[[], bool]
    _trials: dict[_Candidate, Trial] = field(default_factory=dict)
    # By rescaling, the scores that candidates take their own from.
    _scores: dict[str | None, Encoded] = field(default_factory=dict)

    def run(self) -> dict[str, Any]:
        """Give the arguments. Those that the user has set stay as they are."""
        features, space = self.settings.features, SearchSpace.of(self.data)
        best = _Candidate(
            features.rescale, features.views, features.n_components, self.settings.solver.ridge_ratio
        )
        steps = [self._ridge, self._rescaling, self._views, self._components, self._ridge, self._reweighting]
        self._encode(space, best.rescale, best.views)
        if space.is_signal:  # Its level alone may say nothing about which scale suits it.
            steps[1:3] = self._views, self._rescaling
        for step in progress_bar("Choosing a recipe" if self.settings.verbose else None, len(steps), steps):
            best = step(space, best)
        return {name: value for name, value in best._asdict().items() if name in self.settings.open}

    def _ridge(self, space: SearchSpace, best: _Candidate) -> _Candidate:
        if "ridge_ratio" not in self.settings.open:
            return best
        options = [best._replace(ridge_ratio=ridge) for ridge in _RIDGES]
        if space.usual_views:
            return self._pick([options[1], options[0], options[2]])
        weak, middling = (self._trial(one) for one in options[:2])
        if middling.cost > weak.cost + middling.error(weak.costs):  # The strongest takes longest.
            return options[0]
        # Few subjects cannot single out a few of many features, and a short list then often wins by luck. So
        # it is the short list that must prove itself, once the long one has shown that there is a signal.
        if space.is_wide and self._trial(options[-1]).has_signal:
            options.reverse()
        return self._pick(options)

    def _rescaling(self, space: SearchSpace, best: _Candidate) -> _Candidate:
        if "rescale" not in self.settings.open:
            return best
        for rescale in space.rescalings[1:]:
            self._encode(space, rescale, best.views)
        # Skewed records are seldom best left as they are, so for them any gain counts.
        best = self._pick(
            [best._replace(rescale=one) for one in space.rescalings], 1 if space.is_signal else 0
        )
        self._scores = {best.rescale: self._scores[best.rescale]}
        return best

    def _views(self, space: SearchSpace, best: _Candidate) -> _Candidate:
        if "views" not in self.settings.open:
            return best
        offered = space.view_sets(self.data, lambda: self._residuals(best), self.ends_early)
        if offered == [LEVEL]:
            return best
        self._encode(space, best.rescale, tuple(set(best.views).union(*offered)))
        # A view that suits no feature is not named.
        found = [encoder.view.name for encoder in self._scores[best.rescale].encoders]
        plain, *others = (
            best._replace(views=in_order({*best.views, *set(views).intersection(found)})) for views in offered
        )
        # The views of a few visits say much the same, so the best of them is often just the luckiest.
        if self._pick([plain, *others], 1 if space.is_signal else 2) == plain:
            return plain
        return self._most_telling(plain, others) if space.is_signal else self._pick(others, 0)

    def _most_telling(self, plain: _Candidate, others: list[_Candidate]) -> _Candidate:
        """Give the best views, unless one plain trait, such as the rhythm, has nearly all their gain."""
        richest = self._pick(others, 0)
        if not (traits := [one for one in others if is_one_trait(set(one.views) - set(plain.views))]):
            return richest
        gains = {one: self._trial(plain).cost - self._trial(one).cost for one in others}
        trait = self._pick(traits)
        # A brief shape shows a little in every trait, the plainest too. It must not pass for a rhythm.
        if gains[traits[0]] >= gains[richest] / 2:
            trait = self._pick([traits[0], richest])
        return trait if gains[trait] >= _NEARLY_ALL * gains[richest] else richest

    def _components(self, space: SearchSpace, best: _Candidate) -> _Candidate:
        if "n_components" not in self.settings.open:
            return best
        most = self._scores[best.rescale].n_components
        return self._pick([best._replace(n_components=count) for count in space.components if count <= most])

    def _reweighting(self, space: SearchSpace, best: _Candidate) -> _Candidate:
        if "adaptive" not in self.settings.open:
            return best
        options = [best, best._replace(adaptive="reweight")]
        long, short = map(self._n_selected, options)
        # On records it costs a little accuracy as a rule. So there it has the benefit of the doubt only if it
        # shortens the list much, and no strong ridge says that the signal is spread over many features.
        is_worth_it = short <= min(long / 2, long - _MUCH_SHORTER) and best.ridge_ratio < _RIDGES[1]
        return self._pick(options[::-1] if space.is_signal or is_worth_it else options)

    def _n_selected(self, option: _Candidate) -> float:
        entries = [encoder.entry for encoder in self._encoded(option).encoders]
        solutions = self._trial(option).solutions
        return sum(len({entries[group - 1] for group in one.groups if group}) for one in solutions) / len(
            solutions
        )

    def _pick(self, options: Sequence[_Candidate], margin: float = 1) -> _Candidate:
        return simplest({option: self._trial(option) for option in options}, margin)

    def _encode(self, space: SearchSpace, rescale: str | None, views: Views) -> None:
        settings = self.settings
        features = replace(settings.features, rescale=rescale, views=in_order(views), keeps_bases=False)
        if "n_components" in settings.open:
            features = replace(features, n_components=space.most_components(self.data, views))
        self._scores.pop(rescale, None)  # The new scores need its memory.
        self._scores[rescale] = encode(self.data, features, settings.n_jobs, settings.verbose)

    def _encoded(self, option: _Candidate) -> Encoded:
        return self._scores[option.rescale].narrowed(option.views, option.n_components)

    def _problem(self, option: _Candidate) -> Problem:
        problem = self.problem_of(self._encoded(option))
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
        solution = problem.solver().solve(self._trial(option).lambda_)
        return problem.loss.value_and_gradient(solution.predictor)[1]

"""A time to an event, with censoring, from a landmark on."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pyfsfc.base import checks
from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.fields import Fields, Record
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.clock import CLOCKS, Window, round_time, time_text, user_times
from pyfsfc.data.cohort import Cohort
from pyfsfc.data.dataset import Data
from pyfsfc.data.keys import key
from pyfsfc.data.matching import Given
from pyfsfc.io.tables.subject_rows import Records
from pyfsfc.outcomes.appraisal import Appraisal, Chart, HeldOut
from pyfsfc.outcomes.baseline_hazard import BaselineHazard
from pyfsfc.outcomes.censoring import Followed
from pyfsfc.outcomes.events import as_events, event_code, read_events
from pyfsfc.outcomes.landmark import at_landmark, check_open_ends, check_unit, checked_landmark
from pyfsfc.outcomes.outcome import Bands, Cost, Fitted, Options, Outcome, Words
from pyfsfc.outcomes.ranking import concordance
from pyfsfc.outcomes.scorers import check_scorer
from pyfsfc.outcomes.survival_scores import appraise_survival, risk_groups
from pyfsfc.solver.losses import Cox, Loss

_VISIT_SHARE = 0.05  # of the events, at a time that counts as a visit at which they are found
_FEWEST_IN_STRATUM = 10
_FAR_LONGER = 3


@dataclass(frozen=True, eq=False)
class Survival(Outcome):
    """The decision is the log hazard, against a subject with average features."""

    name = "survival"
    metric_titles: ClassVar = {"c_index": "Harrell's C", "auc": "time-dependent AUC", "brier": "Brier score"}
    main_metric = "c_index"
    columns = ("target", "followup")
    synonyms: ClassVar = {"positive_class": "event"}
    has_intercept = False
    late_entry = (
        " They count as at risk from the landmark. If they entered the study only later, as where the time "
        "is an age or a date, that makes all risks too low: leave their outcomes out."
    )

    clock: str
    codes: list[str]  # those that the column of events had
    event: str
    counts: Integers  # of subjects, and of events
    horizons: Floats  # times near the quartiles of the events; scores are for the middle one
    baseline: BaselineHazard

    @classmethod
    def read(cls, records: Records, columns: Options) -> pd.DataFrame:
        return read_events(records, columns)

    @classmethod
    def overview(cls, y: pd.DataFrame) -> list[tuple[str, str]]:
        rows = [
            (f"event {code}", f"{count:,}") for code, count in y["event"].value_counts().sort_index().items()
        ]
        return [
            *rows,
            ("shortest follow-up", key(y["followup"].min())),
            ("longest", key(y["followup"].max())),
        ]

    @classmethod
    def responses(cls, y: Any, data: Data, options: Options) -> Given:
        return as_events(y, data, options.get("followup_from"))

    @classmethod
    def learn(cls, cohort: Cohort, options: Options) -> tuple[Self, Cohort]:
        codes = sorted(set(cohort.responses["event"]))
        event = event_code(codes, options["event"])
        if not (everyone := _followed(cohort, event)).event.any():
            raise InputError(
                "Nobody has the event, so there is nothing to predict. Check the column of events."
            )
        check_unit(everyone.followup, cohort.data)
        check_open_ends(everyone.followup, cohort.data)
        landmark = checked_landmark(options["landmark"], everyone, cohort.data)
        cohort = at_landmark(cohort, landmark, everyone)
        followed = _followed(cohort, event)
        _check_events(int(followed.event.sum()), options["cv"])
        counts, horizons = np.array([len(cohort), followed.event.sum()]), _horizons(followed, landmark)
        baseline = BaselineHazard(np.array([landmark]), np.zeros(1))  # It needs the final fit.
        return cls(cohort.data.clock, codes, event, counts, horizons, baseline), cohort

    @property
    def landmark(self) -> float:
        return float(self.baseline.times[0])

    @property
    def horizon(self) -> float:
        return float(self.horizons[len(self.horizons) // 2])

    def followed(self, cohort: Cohort) -> Followed:
        return _followed(cohort, self.event)

    def narrowed(self, window: Window) -> Window:
        return Window(window.since, min(window.until, self.landmark))

    def strata(self, cohort: Cohort) -> Integers:
        event = self.followed(cohort).event
        return (
            event.astype(np.int64) if (~event).sum() >= _FEWEST_IN_STRATUM else np.zeros(len(event), np.int64)
        )

    def fitted(self, decisions: Floats, cohort: Cohort) -> Fitted:
        """Give the log hazard ratios, and the martingale residuals."""
        followed, risks = self.followed(cohort), decisions[:, 0]
        expected = np.exp(risks) * followed.breslow(risks).at(followed.followup)
        return Fitted(np.arange(len(cohort)), risks, followed.event - expected)

    def loss(self, cohort: Cohort) -> Loss:
        return Cox(*self.followed(cohort))

    def scoring(self, name: Any) -> str:
        return check_scorer("c_index" if name == "concordance" else name, ("deviance", "c_index"), ())

    def cost(self, cohort: Cohort, train: Flags, test: Flags, scoring: str) -> Cost:
        """A fold's own risk sets are too small, so its deviance is what it adds to that of the others.

        That is the cross-validated partial likelihood of Verweij and van Houwelingen (1993).
        """
        followup, event, weights = self.followed(cohort)
        if scoring == "c_index":
            return lambda predictor: (
                -float(
                    np.nan_to_num(
                        concordance(followup[test], event[test], predictor[0, test])(weights[test]), nan=0.5
                    )
                )
            )
        both, without = (Cox(followup, event, weights * side) for side in (train | test, train))
        total = weights[test].sum()
        return lambda predictor: 2 * (both.value(predictor) - without.value(predictor)) / total

    def completed(self, cohort: Cohort, decisions: Floats) -> Self:
        return replace(
            self, baseline=BaselineHazard.fit(self.followed(cohort), decisions[:, 0], self.landmark)
        )

    def scored(self, cohort: Cohort) -> Cohort:
        new_codes = sorted(set(cohort.responses["event"]) - set(self.codes))
        # 0 and 1 against R's 1 and 2 would turn the events round. Other new codes are further causes.
        is_turned = {*new_codes, *self.codes} == {"0", "1", "2"} and len(self.codes) == 2
        if is_turned or (new_codes and not self.followed(cohort).event.any()):
            raise InputError(
                f"The events were coded {listing(self.codes)} in training, but now have "
                f"{listing(new_codes)}. Code them alike."
            )
        if not (self.followed(cohort).followup > self.landmark).any():
            raise InputError(
                f"Nobody is still at risk at the landmark, {self._text(self.landmark)}. Check the follow-up "
                "and its unit."
            )
        usual, end = float(np.median(self.followed(cohort).followup)), self.baseline.times[-1]
        if usual - self.landmark > _FAR_LONGER * (end - self.landmark):
            warn(
                f"Half of these follow-ups run past {self._text(usual)}, and none did past {self._text(end)} "
                "in training. Check that they are in the same unit, and on the same clock."
            )
        return at_landmark(cohort, self.landmark, self.followed(cohort))

    def survival(self, decisions: Floats, times: Floats) -> Floats:
        """Give (subjects, times). Past the last follow-up nothing is known."""
        if len(early := times[times < self.landmark]):
            warn(
                f"Survival at {listing(map(self._text, early))} is 1 for everyone, since the model is for "
                f"those with no event by the landmark, {self._text(self.landmark)}. Give later "
                f"{option('times')}: they are on the clock of the readings, in their unit, and do not count "
                "from the landmark."
            )
        if len(late := times[times > (end := self.baseline.times[-1])]):
            warn(
                f"Nobody was followed past {self._text(end)}, so survival at "
                f"{listing(map(self._text, late))} is unknown, and NaN. Ask for earlier {option('times')}."
            )
        return np.exp(-np.exp(decisions.clip(max=500)) * self.baseline.at(times))

    def predictions(self, decisions: Floats, times: Floats | None = None) -> pd.DataFrame:
        times = self.horizons if times is None else times
        return self._table(decisions[:, 0], times, self.survival(decisions, times))

    def _table(self, risks: Floats, times: Floats, survival: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            {"predicted": risks, **dict(zip(map(self._column, times), survival.T, strict=True))}
        )

    def _column(self, time: float) -> str:
        return f"survival_{self._text(time)}"

    def _text(self, time: float) -> str:
        return time_text(time, self.clock)

    def forecast(self, estimator: Any, cohort: Cohort) -> pd.DataFrame:
        survival = estimator.predict_survival(cohort.data, user_times(self.horizons, self.clock))
        return self._table(estimator.predict(cohort.data), self.horizons, survival)

    def metrics(self, forecast: pd.DataFrame, cohort: Cohort, training: Cohort) -> dict[str, Any]:
        followed = self._unweighted(cohort)
        survival = forecast[self._column(self.horizon)].to_numpy()
        return {
            "horizon": user_times(np.array([self.horizon]), self.clock)[0],
            "c_index": concordance(followed.followup, followed.event, forecast["predicted"].to_numpy())(
                followed.weights
            ),
            "auc": followed.auc(survival, self.horizon),
            "brier": followed.brier(survival, self.horizon),
        }

    def _unweighted(self, cohort: Cohort) -> Followed:
        return self.followed(cohort)._replace(weights=np.ones(len(cohort)))

    def appraise(self, forecast: pd.DataFrame, cohort: Cohort, held_out: HeldOut) -> Appraisal:
        """Where follow-up ends before the usual horizon, the risks are scored at the earliest one."""
        followed = self._unweighted(cohort)
        is_known = (
            followed.followup.max() > self.horizon and forecast[self._column(self.horizon)].notna().all()
        )
        horizon = self.horizon if is_known else float(self.horizons[0])
        risks, survival = (forecast[name].to_numpy() for name in ("predicted", self._column(horizon)))
        return appraise_survival(followed, risks, survival, held_out, self.landmark, horizon, self.clock)

    def fit_charts(self, decisions: Floats, cohort: Cohort) -> list[Chart]:
        return [risk_groups(self._unweighted(cohort), decisions[:, 0], self.landmark, self.clock)]

    @property
    def _cause(self) -> str:
        return "cause-specific " if len(self.codes) > 2 else ""

    @property
    def words(self) -> Words:
        scale, cause = f"{self._cause}log hazard ratio", self._cause
        return Words(scale, "0.7 is a hazard ratio of 2.", f"{cause}Cox", f"{cause}hazard ratio")

    def tendency(self, effect: int, sign: float, target: str | None) -> str:
        return f"a {'higher' if sign > 0 else 'lower'} {self._cause}hazard"

    def describe(self) -> str:
        others = ", and other causes count as censoring, so hazards are cause-specific" if self._cause else ""
        # A "1" may stand for a condition such as R's status == 2, and not for the data's own code 1.
        which = f" The event is {self.event!r}{others}." if others or self.event != "1" else ""
        return (
            f"Fitted to {counted(self.counts[0], 'subject')} at risk at the landmark, "
            f"{self._text(self.landmark)}, with {counted(self.counts[1], 'event')} after it.{which}"
        )

    def explain_predictions(self) -> str:
        caution = (
            " Other causes count as censoring, so one less it overstates the risk." if self._cause else ""
        )
        return (
            f"'predicted' is the {self.words.scale} against an average subject. Survival is given no event "
            f"by the landmark, {self._text(self.landmark)}.{caution}"
        )

    @classmethod
    def explain_metrics(cls, folds: pd.DataFrame) -> str:
        horizon = key(folds["horizon"].iloc[0]).removesuffix(" 00:00:00")
        return (
            f"Chance has a C and an AUC of 0.5. The AUC and the Brier score are at time {horizon}, with "
            "censoring weights.\n"
        )

    def bands(self, cohort: Cohort) -> Bands:
        """Those who were censored before the horizon are in neither."""
        followed, horizon = self.followed(cohort), self._text(self.horizon)
        codes = np.where(
            followed.has_event_by(self.horizon), 1, np.where(followed.followup > self.horizon, 0, -1)
        )
        return Bands(codes, [f"no event by {horizon}", f"event by {horizon}"], 1)

    def amounts(self, cohort: Cohort) -> Floats:
        return self.followed(cohort).followup

    def other_bands(self, cohort: Cohort) -> list[Bands]:
        return [Bands(self.followed(cohort).event.astype(np.int64), ["censored", "event"])]

    @property
    def lies_ahead(self) -> bool:
        return True

    def record(self) -> Record:
        return vars(self) | {"baseline": vars(self.baseline)}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        return cls(
            fields.value("clock", str, CLOCKS),
            fields.texts("codes"),
            fields.value("event", str),
            fields.array("counts", 2, kind="i", least=1),
            fields.rising("horizons"),
            BaselineHazard.from_fields(fields.part("baseline")),
        )


def _followed(cohort: Cohort, event: str) -> Followed:
    responses = cohort.responses
    is_event = (responses["event"].str.casefold() == event.casefold()).to_numpy(bool)
    return Followed(responses["followup"].to_numpy(np.float64), is_event, cohort.weights)


def _check_events(n_events: int, cv: Any) -> None:
    if n_events < (cv if checks.is_number(cv) else 2):
        fewer = f", or fewer folds with {option('cv')}" if n_events > 1 else ""
        raise InputError(
            f"After the landmark there are {counted(n_events, 'event')}, which is fewer than the folds. "
            f"Choose an earlier {option('landmark')}{fewer}."
        )


def _horizons(followed: Followed, landmark: float) -> Floats:
    """Give round times near the quartiles of the events, before the last follow-up.

    Where events are found at visits, those keep their times: a day before a yearly visit misses a year.
    """
    events, last = followed.followup[followed.event], followed.followup.max()
    quartiles = np.quantile(events, [0.25, 0.5, 0.75])
    nearest = np.quantile(events, [0.25, 0.5, 0.75], method="lower")
    is_visit = (events == nearest[:, None]).sum(axis=1) >= max(3, _VISIT_SHARE * len(events))
    times = np.unique(np.where(is_visit, nearest, round_time(quartiles, quartiles[-1] - landmark)))
    inside = times[(times > landmark) & (times < last)]
    return inside if len(inside) else round_time(np.array([(landmark + last) / 2]), last - landmark)

"""How well times to an event were predicted."""

import numpy as np
from scipy.optimize import minimize_scalar

from pyfsfc.base.arrays import Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.clock import time_text
from pyfsfc.outcomes.appraisal import Appraisal, Chart, Line, Measure, even_bins
from pyfsfc.outcomes.censoring import Followed
from pyfsfc.outcomes.chances import SLOPE, Chances, chance_charts
from pyfsfc.outcomes.ranking import concordance
from pyfsfc.solver.losses import Cox

_GROUP_NAMES = {1: ["all"], 2: ["lower risk", "higher risk"], 3: ["low risk", "middle", "high risk"]}
_STEEPEST = 50  # for a standard deviation of the predictor


def appraise_survival(
    followed: Followed, risks: Floats, survival: Floats, landmark: float, horizon: float, clock: str
) -> Appraisal:
    """``survival`` is the predicted chance to outlast the horizon, at which censoring is weighted."""
    followup, event, _ = followed
    suffix = f" {'on' if clock == 'date' else 'at time'} {time_text(horizon, clock)}"
    chances = Chances.of("", followed.has_event_by(horizon), 1 - survival)
    chances = chances._replace(weights=followed.censoring_weights(horizon))
    is_known = (followup > horizon).any() and not np.isnan(survival).any()
    measures = [
        Measure(
            "Harrell's C",
            "How often the subject with the higher predicted risk has the event first.",
            concordance(followup, event, risks),
            0.5,
            is_share=True,
        ),
        *(chances.measures(suffix) if is_known else []),
        Measure("Calibration slope", SLOPE, _slope(followed, risks)),
    ]
    return Appraisal(
        measures,
        lambda: [
            risk_groups(followed, risks, landmark, clock),
            *chance_charts([chances] if is_known else [], suffix),
        ],
        f"{counted(len(event), 'subject')} at risk at the landmark, with {counted(event.sum(), 'event')}",
    )


def _slope(followed: Followed, risks: Floats) -> float:
    """Give the coefficient of the predictor in a Cox model of its own, if that is finite."""
    if not np.ptp(risks) or not followed.event.any():
        return np.nan
    loss, scaled = Cox(*followed), (risks - risks.mean())[None] / risks.std()
    bounds, options = (-_STEEPEST, _STEEPEST), {"xatol": 1e-9}
    best = minimize_scalar(lambda slope: loss.value(slope * scaled), bounds=bounds, options=options).x
    return float(best / risks.std()) if abs(best) < _STEEPEST / 2 else np.nan


def risk_groups(followed: Followed, risks: Floats, landmark: float, clock: str) -> Chart:
    groups, lines = even_bins(risks, max(_GROUP_NAMES)), []
    for group, name in enumerate(_GROUP_NAMES[groups.max() + 1]):
        members = followed.among(groups == group)
        steps = members.kaplan_meier()
        times = np.append(landmark, steps.times)
        label = f"{name}: {members.event.sum():,} events in {len(members.event):,}"
        lines.append(Line(x=times, y=steps.values, style="steps", label=label))
    return Chart(
        title="Kaplan–Meier curves by risk group",
        note="Subjects are divided evenly by their predicted risk. Few are left at the right end.",
        x="time",
        y="share without the event",
        lines=lines,
        clock=clock,
    )

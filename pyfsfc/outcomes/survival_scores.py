"""How well times to an event were predicted."""

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.base.wording import counted
from pyfsfc.data.clock import time_text
from pyfsfc.outcomes.appraisal import Appraisal, Chart, HeldOut, Line, Measure, even_bins
from pyfsfc.outcomes.calibration import cox_slope, slope_measure
from pyfsfc.outcomes.censoring import Followed
from pyfsfc.outcomes.chances import Chances, chance_charts
from pyfsfc.outcomes.ranking import concordance

_GROUP_NAMES = {1: ["all"], 2: ["lower risk", "higher risk"], 3: ["low risk", "middle", "high risk"]}


def appraise_survival(
    followed: Followed,
    risks: Floats,
    survival: Floats,
    held_out: HeldOut,
    landmark: float,
    horizon: float,
    clock: str,
) -> Appraisal:
    """``survival`` is the predicted chance to outlast the horizon, at which censoring is weighted."""
    followup, event, _ = followed
    suffix = f" {'on' if clock == 'date' else 'at time'} {time_text(horizon, clock)}"
    chances = Chances.of("", followed.has_event_by(horizon), 1 - survival, held_out.folds)
    chances = chances._replace(weights=followed.censoring_weights(horizon))
    is_known = (followup > horizon).any() and not np.isnan(survival).any()
    measures = [
        Measure(
            "Harrell's C",
            "How often the subject with the higher predicted risk has the event first.",
            concordance(followup, event, risks, held_out.folds),
            0.5,
            "share",
        ),
        *(chances.measures(suffix) if is_known else []),
        slope_measure(cox_slope(followed, risks, held_out.intercepts)),
    ]
    return Appraisal(
        measures,
        lambda: [
            risk_groups(followed, risks, landmark, clock),
            *chance_charts([chances] if is_known else [], suffix),
        ],
        f"{counted(len(event), 'subject')} at risk at the landmark, with {counted(event.sum(), 'event')}",
        ""
        if is_known
        else f"The predicted risks are unchecked: follow-up is too short to score them{suffix}.",
    )


def risk_groups(followed: Followed, risks: Floats, landmark: float, clock: str) -> Chart:
    """The curves are flat after the last event, so a far follow-up is not drawn to its end."""
    groups, lines = even_bins(risks, max(_GROUP_NAMES)), []
    end = landmark + 1.25 * (
        max(followed.followup[followed.event], default=followed.followup.min()) - landmark
    )
    for group, name in enumerate(_GROUP_NAMES[groups.max() + 1]):
        members = followed.among(groups == group)
        steps = members.kaplan_meier()
        times = np.append(landmark, steps.times.clip(max=end))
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

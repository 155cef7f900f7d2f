"""Decision curves (Vickers and Elkin, 2006): the net benefit of acting on risks above a threshold."""

import numpy as np

from pyfsfc.base.arrays import Floats
from pyfsfc.metrics.measures import Chart, Line
from pyfsfc.metrics.probabilities import Probabilities

_N_THRESHOLDS = 100
_LOWEST_SHOWN = -0.25  # as a share of the rate of cases


def net_benefit(predictions: Probabilities, thresholds: Floats) -> Floats:
    """Give (true positives − false positives × the threshold's odds) ÷ subjects, under censoring weights."""
    order = np.argsort(predictions.probability)
    weights, happened = predictions.weights[order], predictions.happened[order]
    first = predictions.probability[order].searchsorted(thresholds)
    true, false = (
        np.append(np.cumsum((weights * side)[::-1])[::-1], 0)[first] for side in (happened, ~happened)
    )
    return (true - false * thresholds / (1 - thresholds)) / len(order)


def decision_curve(models: dict[str, Probabilities], suffix: str) -> Chart:
    """The thresholds run up to the highest risks that the first of the ``models`` gives."""
    ours = next(iter(models.values()))
    top = min(0.99, max(2 * ours.rate, float(np.quantile(ours.probability, 0.98))))
    thresholds = np.linspace(0, top, _N_THRESHOLDS + 1)[1:]
    benefits = {name: net_benefit(one, thresholds) for name, one in models.items()}
    benefits["act on all"] = net_benefit(ours._replace(probability=np.ones(len(ours.weights))), thresholds)
    lines = [
        Line(x=thresholds[shown], y=values[shown], style="line", label=name)
        for name, values in benefits.items()
        if (shown := values >= _LOWEST_SHOWN * ours.rate).any()
    ]
    return Chart(
        title=f"Decision curve{suffix}",
        note="At the risk from which you would act, the highest line does the most good.",
        x="threshold of risk",
        y="net benefit",
        lines=[*lines, Line(x=np.array([0, top]), y=np.zeros(2), style="guide", label="act on none")],
    )

"""The summary of held-out performance in words, for the top of the page, a terminal and R."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyfsfc.base.wording import counted
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.io.tables.conventions import as_names
from pyfsfc.metrics.performance import Caution, Estimate
from pyfsfc.report.evidence import Evidence, SiteScore, SizeCurve, SizeScore, evidence_in

_MOST_PRINTED = 30  # sites
_MOST = 0.8
_FEW = 10
_BEHIND = 0.005  # in the main score


def figure_text(value: float) -> str:
    if np.isnan(value):
        return "–"
    if value and not 0.01 <= abs(value) < 100:
        return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
    return f"{value:.3f}"


def _texts(one: Estimate) -> Iterator[str]:
    return map(figure_text, (one["value"], one["low"], one["high"], one["chance"], one["baseline"]))


def verdict(comparison: pd.DataFrame) -> str:
    evidence = evidence_in(comparison)
    performance = evidence["performance"]
    main = performance["figures"][0]
    value, low, high, chance, baseline = _texts(main)
    against = f", and static variables with last values have {baseline}" if performance["gain"] else ""
    lines = [
        "" if performance["beats_chance"] else "The model is not shown to predict better than chance.",
        *(f"{caution['text']}: {caution_details(caution)}." for caution in performance["cautions"]),
        f"Held-out {main['title']}: {value} (95% interval {low} to {high}). Chance has {chance}{against}.",
        added_verdict(evidence),
        *(_difference(one["figure"], f"“{one['name']}”") for one in evidence["rivals"]),
        *remarks(evidence),
        _try_auto(evidence),
        size_verdict(evidence["sizes"]) if evidence["sizes"] else "",
    ]
    return "\n".join(filter(None, lines))


def added_verdict(evidence: Evidence) -> str:
    """Say whether the model beats the reference, by the main score."""
    if not (added := evidence["added"]) or not added["figures"]:
        return ""
    main, count = added["figures"][0], added["n_lacking"]
    lacking = f" That leaves out {counted(count, 'prediction')} without a reference." if count else ""
    return _difference(main, f"the reference, {added['name']}") + lacking


def _difference(main: Estimate, other: str) -> str:
    how = (
        "better than" if main["low"] > 0 else "worse than" if main["high"] < 0 else "not shown to differ from"
    )
    interval = "" if np.isnan(main["low"]) else f", 95% interval {main['low']:+.3f} to {main['high']:+.3f}"
    return (
        f"The model is {how} {other}, whose {_in_a_sentence(main['title'])} is "
        f"{figure_text(main['baseline'])} (difference {main['value']:+.3f}{interval})."
    )


def difference_texts(one: Estimate) -> tuple[str, str]:
    """Give a difference and its interval with signs, and with one number of decimals."""
    figures = np.array([one["value"], one["low"], one["high"]])
    if np.isnan(figures[0]):
        return "–", "–"
    largest = np.nanmax(np.abs(figures))
    decimals = (
        3 if 0.01 <= largest < 100 or not largest else int(np.clip(1 - np.floor(np.log10(largest)), 0, 9))
    )
    value, low, high = (f"{figure:+,.{decimals}f}" for figure in figures)
    return value, "–" if np.isnan(figures[1]) else f"{low} to {high}"


def baseline_advice(evidence: Evidence) -> str:
    """Say how an outside cohort gets the baseline, if it has none."""
    if evidence["design"] != "outside" or evidence["performance"]["gain"]:
        return ""
    return (
        "To score the baseline of last values too, give the cohort that the model was fitted to: "
        "training=(X, y) in Python, training = in R, or --training DATA."
    )


def size_verdict(curve: SizeCurve) -> str:
    """Name the smallest panel that scores within noise of the best."""
    if curve["smallest"] is None:
        return "No size of panel is shown to predict better than chance."
    smallest, best = curve["scores"][curve["smallest"]], curve["scores"][curve["best"]]
    score = f"{smallest['figure']['title']} {figure_text(smallest['figure']['value'])}"
    if smallest is best:
        return f"The best panel has {_size(best)} ({score}), and no smaller one is within noise of it."
    against = f"against {figure_text(best['figure']['value'])} with {_size(best)}"
    return f"The smallest panel within noise of the best has {_size(smallest)} ({score}, {against})."


def _size(score: SizeScore) -> str:
    if score["size"] is None:
        return f"no limit, about {counted(round(score['n_selected']), 'feature')}"
    return f"at most {counted(score['size'], 'feature')}"


def caution_details(caution: Caution) -> str:
    """Quote the value and the interval of the measure behind a warning of miscalibration."""
    figure = caution["figure"]
    value, low, high, chance, _ = _texts(figure)
    against = "" if np.isnan(figure["chance"]) else f" against {chance}"
    return f"{_in_a_sentence(figure['title'])} is {value}{against}, with a 95% interval of {low} to {high}"


def remarks(evidence: Evidence) -> Iterator[str]:
    """Say what the scores leave out, whom the intervals are for, and how far the sites differ."""
    performance, count = evidence["performance"], evidence["few_groups"]
    yield performance["remark"]
    sizes = np.array([[fold["size"], np.isfinite(fold["value"])] for fold in evidence["folds"]], np.int64)
    if evidence["is_within_folds"] and (scored := sizes[:, 0] @ sizes[:, 1]) < _MOST * sizes[:, 0].sum():
        yield (
            f"It rests on {scored:,} of the {sizes[:, 0].sum():,} subjects, since the other folds have no "
            "two whose outcomes can be compared."
        )
    if count and evidence["has_groups"]:
        these = "this one group (site)" if count == 1 else f"these {count} groups (sites)"
        reason = "too few" if count < _FEW else "too unequal in size"
        yield f"The intervals are for new subjects of {these}, {reason} to tell how others would do."
    elif count:
        yield f"The intervals are for new subjects of these {count} sites or folds, and not of others."
    yield _ranges(evidence)
    yield baseline_advice(evidence)


def _try_auto(evidence: Evidence) -> str:
    """Suggest ``auto`` where a model of the level alone scores below the baseline."""
    performance, settings = evidence["performance"], evidence["settings"]
    main = performance["figures"][0]
    is_plain = as_names(settings.get("views")) == FeatureSettings().views and not settings.get("average")
    if not (
        is_plain and performance["gain"] and main["baseline"] > max(main["value"], main["chance"]) + _BEHIND
    ):
        return ""
    return (
        "The baseline scored higher than this model. Try the preset auto, which sees the last values too: "
        'auto() in Python, preset = "auto" in R, or --preset auto. Then report both analyses.'
    )


def _ranges(evidence: Evidence) -> str:
    """Give the range of the main score over the sites, and the widest of those of the risks or the mean."""
    values = {
        title: [one["value"] for one in own if one and not np.isnan(one["value"])]
        for title, own in _figures_of(evidence["sites"], evidence).items()
    }
    if not (titles := [title for title in values if len(values[title]) > 1]):
        return ""
    others = [title for title in titles[1:] if "slope" not in title]
    shown = [titles[0], *sorted(others, key=lambda title: np.ptp(values[title]))[-1:]]
    ends = {title: " to ".join(figure_text(end(values[title])) for end in (min, max)) for title in shown}
    ranges = [f"{_in_a_sentence(title)} runs from {text}" for title, text in ends.items()]
    return f"Between the {'sites' if evidence['has_groups'] else 'sites or folds'}, {', and '.join(ranges)}."


def _figures_of(sites: list[SiteScore], evidence: Evidence) -> dict[str, list[Estimate | None]]:
    """Give each site's figure by its title. A site that ends before the horizon has none for that time."""
    each = [{figure["title"]: figure for figure in site["figures"]} for site in sites]
    titles = [one["title"] for one in evidence["performance"]["figures"]]
    return {title: [own.get(title) for own in each] for title in titles if any(title in own for own in each)}


def part_tables(evidence: Evidence) -> dict[str, pd.DataFrame]:
    """Give a table of text for the landmarks, the subgroups and the sites, with a row for each."""
    kinds = {
        "landmarks": ("Landmark", evidence["landmarks"]),
        "subgroups": (evidence["by"], evidence["subgroups"]),
        "sites": ("Site", evidence["sites"]),
    }
    return {
        kind: pd.DataFrame(
            {heading: [one["name"] for one in parts], "Subjects": [f"{one['size']:,}" for one in parts]}
            | {title: list(map(_with_interval, own)) for title, own in _figures_of(parts, evidence).items()}
        )
        for kind, (heading, parts) in kinds.items()
        if parts
    }


def _with_interval(figure: Estimate | None) -> str:
    if figure is None:
        return "–"
    value, low, high, *_ = _texts(figure)
    return value if np.isnan(figure["low"]) else f"{value} ({low} to {high})"


def _in_a_sentence(title: str) -> str:
    is_name = title.startswith(("AUC", "R²", "Brier", "Harrell"))
    return title if is_name else title[0].lower() + title[1:]


def terminal_verdict(comparison: pd.DataFrame) -> str:
    """Give the verdict, and below it the tables of the landmarks, the subgroups and the sites."""
    tables = [one for one in part_tables(evidence_in(comparison)).values() if len(one) <= _MOST_PRINTED]
    return (
        verdict(comparison)
        + "".join(f"\n\n{one.to_string(index=False)}" for one in tables)
        + "\n" * bool(tables)
    )

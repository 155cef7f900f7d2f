"""The page's table of the selected features: their sizes, and a sentence on each."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pyfsfc.data.keys import folded
from pyfsfc.inference.ranking import FDR
from pyfsfc.model.fitted import Model, Term, by_entry
from pyfsfc.model.value_curves import intricacy
from pyfsfc.report.conclusions import helpful_features
from pyfsfc.report.contents import PageContents
from pyfsfc.report.directions import Directions, two_sided_terms
from pyfsfc.report.effect_rows import is_bounded
from pyfsfc.report.method_text import kept_features
from pyfsfc.report.words import worded


class SelectedRow(NamedTuple):
    name: str
    caption: str
    effect_size: float
    n_folds: int | None
    sentences: list[str]
    proxies: dict[str, float]


def without_doubtful(directions: Directions, model: Model, contents: PageContents) -> Directions:
    """Drop the directions that the page would contradict.

    They are those of a feature that no outer fold selected, or none of whose effects can be estimated.
    """
    evidence, effects, doubtful = contents.evidence, contents.effects, set[str]()
    if evidence and evidence["design"] != "outside" and len(evidence["folds"]) > 1:
        doubtful |= {name for name in model.selected_features if not evidence["selections"].get(name)}
    if effects is not None:
        doubtful |= {*effects["feature"]} - {*effects["feature"][is_bounded(effects)]}
    dropped = {term.encoder.name for term in model.terms if term.encoder.entry in doubtful}
    return {name: own for name, own in directions.items() if name not in dropped}


def selected_rows(
    model: Model, settings: Mapping[str, Any], contents: PageContents, directions: Directions
) -> Iterator[SelectedRow]:
    """Give the strongest first."""
    evidence, cohort, entries = contents.evidence, contents.cohort, by_entry(model.ranked_terms)
    sentences = worded(model, directions, cohort.target if cohort else None)
    kept, helpful = set(map(folded, kept_features(model, settings))), helpful_features(model, evidence)
    ranking, two_sided = contents.ranking, two_sided_terms(directions)
    confirmed = set() if ranking is None else set(ranking.index[ranking["q_added"] <= FDR])
    for name, size in model.summary()[["feature", "effect_size"]].itertuples(index=False):
        terms, proxies = entries[name], (model.proxies or {}).get(name, {})
        n_folds = (
            evidence["selections"].get(name, 0) if evidence and evidence["design"] != "outside" else None
        )
        standing = _Standing(folded(name) in kept, name in confirmed, name in helpful)
        own = _sentences_of(model, terms, sentences, two_sided)
        own = own or [_without_direction(contents, standing, terms[0].encoder.view.axis.is_line)]
        captions = dict.fromkeys(
            part
            for term in terms[: 1 if model.is_average else None]
            for part in term.encoder.caption.split(", ")
            if part
        )
        yield SelectedRow(name, ", ".join(captions), size, n_folds, own, proxies)


def _sentences_of(
    model: Model, terms: list[Term], sentences: Mapping[str, list[str]], two_sided: set[str]
) -> list[str]:
    """A two-sided effect comes first. The views of an average overlap, so only its plainest one speaks."""
    terms = sorted(terms, key=intricacy) if model.is_average else terms
    names = sorted((term.encoder.name for term in terms), key=lambda name: name not in two_sided)
    found = [sentences[name] for name in names if name in sentences]
    return [text for own in (found[:1] if model.is_average else found) for text in own]


class _Standing(NamedTuple):
    is_kept: bool
    is_confirmed: bool
    is_helpful: bool


def _without_direction(contents: PageContents, standing: _Standing, has_shape: bool) -> str:
    """Give the sentence for a feature that has no supported direction."""
    evidence, aspect = contents.evidence, "shape" if has_shape else "direction"
    if contents.effects is not None and len(contents.effects) and (standing.is_kept or standing.is_confirmed):
        return f"{'Kept as asked' if standing.is_kept else 'Confirmed'}. See its interval below."
    if evidence and not evidence["performance"]["beats_chance"]:
        return "Kept as asked." if standing.is_kept else "Selected, but it may be noise."
    if contents.cohort is None:
        return f"Its {aspect} was not checked, which needs the data."
    if standing.is_kept:
        return f"Kept as asked. Its {aspect} is uncertain."
    if standing.is_helpful:
        return f"It helps to predict, but its {aspect} is uncertain."
    return f"Selected, but it is uncertain whether it helps, and so is its {aspect}."

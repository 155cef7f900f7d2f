"""The report: one HTML page that needs no other file and no network."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from pyfsfc.base.errors import silenced
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.cohort import Cohort
from pyfsfc.model.fitted import Model
from pyfsfc.model.formula import has_formula, written_formula
from pyfsfc.model.value_curves import drawn_terms
from pyfsfc.report import evidence_plots, method_text, pictures, plots, verdict
from pyfsfc.report.characteristics import characteristics
from pyfsfc.report.conclusions import conclusions, helpful_features, worth_showing
from pyfsfc.report.contents import PageContents
from pyfsfc.report.coverage import coverage
from pyfsfc.report.directions import Directions, supported_directions, two_sided_terms
from pyfsfc.report.effect_rows import effect_rows, is_quotable
from pyfsfc.report.forest import effects_figure
from pyfsfc.report.page_options import unit_sentence, with_time_label
from pyfsfc.report.panels import MOST_SERIES
from pyfsfc.report.pictures import HALF_WIDTH
from pyfsfc.report.references import cited_in
from pyfsfc.report.selected_rows import selected_rows, without_doubtful
from pyfsfc.report.summaries import count_of

_MOST_DRAWN, _MOST_EFFECTS = 12, 100
_UNSHOWN = ("n_jobs", "verbose")  # They change no result.
# The functions that the templates call.
_HELPERS = (
    counted,
    count_of,
    listing,
    worth_showing,
    verdict.added_verdict,
    verdict.caution_details,
    verdict.difference_texts,
    verdict.part_tables,
    verdict.remarks,
    verdict.size_verdict,
)


def render(model: Model, settings: Mapping[str, Any], contents: PageContents) -> str:
    cohort, evidence, ranking = contents.cohort, contents.evidence, contents.ranking
    unit = contents.page_options.unit(model.schema)
    with silenced():  # The fit, or the scoring, has said what there is to say of the data.
        beats_chance = evidence is None or evidence["performance"]["beats_chance"]
        directions = supported_directions(model, cohort, contents.verbose) if cohort and beats_chance else {}
        directions = without_doubtful(directions, model, contents)
        method = method_text.paragraphs(model, settings, contents)
        return _template(model, contents).render(
            **vars(contents),
            **_pictures(model, contents, directions, unit),
            **_cohort_parts(model, cohort),
            **_effect_parts(model, contents),
            model=model,
            heading=contents.page_options.heading(model, cohort),
            unit_sentence=unit_sentence(model.schema, unit),
            found=None
            if ranking is None
            else conclusions(ranking, model.selected_features, helpful_features(model, evidence)),
            causes=_causes(model),
            formula=written_formula(model) if has_formula(model) else "",
            words=model.presentation.words,
            rows=list(selected_rows(model, settings, contents, directions)),
            has_periods=any(one.period for own in directions.values() for one in own),
            view_cautions=[*dict.fromkeys(filter(None, (term.encoder.view.caution for term in model.terms)))],
            most_series=MOST_SERIES,
            method=method,
            references=cited_in(" ".join(method.values())),
            settings={name: value for name, value in settings.items() if name not in _UNSHOWN},
        )


def _template(model: Model, contents: PageContents) -> Template:
    environment = Environment(
        loader=PackageLoader("pyfsfc.report", "templates"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"respelled": contents.respell, "figure": verdict.figure_text}
    environment.filters["description"] = model.schema.layout.descriptions.get
    environment.globals |= {helper.__name__: helper for helper in _HELPERS}
    environment.globals["pdf_figures"] = contents.page_options.pdf_figures
    return environment.get_template("page.html")


def _cohort_parts(model: Model, cohort: Cohort | None) -> dict[str, Any]:
    if cohort is None:
        return {"characteristics": None, "coverage": [], "outcome_sentences": []}
    return {
        "characteristics": characteristics(model, cohort),
        "coverage": coverage(model, cohort.data),
        "outcome_sentences": model.presentation.describe_cohort(cohort),
    }


def _effect_parts(model: Model, contents: PageContents) -> dict[str, Any]:
    """Effects that the data hardly bounds get a table of their own, and no place in the forest plot."""
    if (effects := contents.effects) is None:
        return {"effect_rows": [], "unbounded_rows": [], "forest": None}
    shown = effects.head(_MOST_EFFECTS)
    bounded, forest = effects[is_quotable(effects)], None
    if len(bounded):
        drawing = effects_figure(model, bounded, most=_MOST_DRAWN)
        forest = pictures.picture(
            "Forest plot",
            "It has the first rows of the table." if len(bounded) > _MOST_DRAWN else "",
            drawing,
        )
    return {
        "effect_rows": [*effect_rows(model, shown[is_quotable(shown)], contents.cohort)],
        "unbounded_rows": [*effect_rows(model, shown[~is_quotable(shown)], contents.cohort)],
        "forest": forest,
    }


def _causes(model: Model) -> pd.DataFrame | None:
    """Give each feature's effect size on each cause, which is NaN where it was not selected."""
    if not model.competing:
        return None
    sizes = {
        one.outcome.cause: one.summary().set_index("feature")["effect_size"]
        for one in (model, *model.competing)
    }
    return pd.concat(sizes, axis=1)


def _pictures(
    model: Model, contents: PageContents, directions: Directions, unit: str | None
) -> dict[str, Any]:
    model = with_time_label(model, unit)
    cohort, stability, evidence = contents.cohort, contents.stability, contents.evidence
    charts = evidence["performance"]["charts"] if evidence else []
    if cohort and model.terms and not evidence:
        charts = model.presentation.fit_charts(model.decisions(cohort.data), cohort)
    shown = drawn_terms(model, two_sided_terms(directions))
    terms = shown[:_MOST_DRAWN]
    bands = None if stability is None else stability.bands
    drawn = pictures.of_terms(model, terms, cohort, bands, directions)
    shares = stability and evidence_plots.frequencies(stability.frequencies, stability.threshold)
    ranked = None if contents.ranking is None else evidence_plots.ranking(contents.ranking)
    sizes = evidence and evidence["sizes"] and evidence_plots.sizes(evidence["sizes"])
    return {
        "charts": [pictures.of_chart(one, unit=unit) for one in charts],
        "n_undrawn": len(shown) - len(terms),
        "n_drawn": len(terms),
        "cards": [card for card in zip(terms, drawn, strict=True) if card[1]],
        "static": pictures.of_single_values(model, shown, bands),
        "tuning": [
            pictures.picture("Tuning", "The shade is one standard error.", plots.tuning(model, HALF_WIDTH)),
            pictures.picture(
                "The first path", "Features join as the penalty falls.", plots.path(model, HALF_WIDTH)
            ),
        ],
        "ranked": ranked and pictures.picture("The strongest features", "", ranked),
        "sizes": sizes and pictures.picture("Score against size", "The bars are 95% intervals.", sizes),
        "frequencies": shares and pictures.picture("How often half-samples chose each feature", "", shares),
    }

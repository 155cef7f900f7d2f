"""What a notebook shows for a fitted model, a ranking, a comparison and the report."""

from html import escape
from pathlib import Path

import pandas as pd

from pyfsfc.base.wording import counted
from pyfsfc.drawing.display import first_rows, paragraph
from pyfsfc.model.fitted import Model
from pyfsfc.report.conclusions import conclusions

_OF_MODELS = ("feature", "description", "kind", "effect_size", "views")
_OF_RANKINGS = ("feature", "description", "q_added", "q_alone", "cluster", "q_cluster")


class InlineReport:
    """The report, which a notebook shows inline.

    Attributes
    ----------
    html : str
        The whole page.
    """

    def __init__(self, html: str, path: Path | None) -> None:
        self.html, self._path = html, path

    def __repr__(self) -> str:
        return f"<Report, written to {self._path}>" if self._path else "<Report: its page is in .html>"

    def _repr_html_(self) -> str:
        """A frame keeps the page's style and the notebook's apart."""
        style = "width: 100%; height: 800px; border: 1px solid #ccc; background: white"
        return f'<iframe title="Report" sandbox style="{style}" srcdoc="{escape(self.html)}"></iframe>'


def model_html(model: Model, title: str) -> str:
    table = model.summary()
    count = f"It selected {len(table):,} of {counted(len(model.schema.candidates), 'feature')}."
    parts = [paragraph(f"{model.description} {count}", f"{title}.")]
    parts += [paragraph(f"{one.problem} {one.remedy}", "Check the data.") for one in model.findings]
    if len(table):
        parts.append(first_rows(table[[name for name in _OF_MODELS if name in table]]))
        parts.append(
            paragraph(
                f"effect_size is how far a feature typically moves the predicted "
                f"{model.presentation.words.scale} (one standard deviation). A selected feature can be "
                "noise: rank_features gives q-values."
            )
        )
    return "".join(parts)


def ranking_html(ranking: pd.DataFrame) -> str:
    found, table = conclusions(ranking), ranking.reset_index()
    parts = [paragraph(f"{found.related} {found.remark}".strip(), found.headline)]
    for tier in found.tiers:
        items = [*tier.items, *[f"and {tier.n_more:,} more"] * bool(tier.n_more)]
        parts.append(paragraph((" " if tier.is_of_sets else ", ").join(items), f"{tier.title}:"))
    parts.append(first_rows(table[[name for name in _OF_RANKINGS if name in table]]))
    legend = (
        "q_added tests whether a feature adds to all the others, q_alone whether it is associated with the "
        "outcome, and q_cluster whether its set adds to the rest. The data frame also has the p-values."
    )
    return "".join([*parts, paragraph(" ".join([legend, *found.notes]))])

"""What the tests of the features show, sorted for the top of the page, a terminal and R."""

import textwrap
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import pandas as pd

from pyfsfc.base.wording import counted
from pyfsfc.inference.ranking import FDR
from pyfsfc.model.fitted import Model
from pyfsfc.report.evidence import Evidence

MOST_NAMED = 15
_MOST_SETS, _MOST_MEMBERS = 8, 6
_FEW_ROWS, _STRONGEST, _MOST_ROWS = 24, 5, 100
RATE = f"a false discovery rate of {FDR:.0%}"
_NOTHING = (
    "Features can matter though none is confirmed. A cohort can be too small to single one out, a signal can "
    "be spread thinly over many, and features that move together hide each other. But on this evidence, no "
    "feature should be reported as adding to the others."
)


class Tier(NamedTuple):
    """Features, or sets of them, with the same kind of evidence. The strongest come first."""

    title: str
    meaning: str
    items: list[str]  # those that are shown
    n_more: int
    is_of_sets: bool = False


class Conclusions(NamedTuple):
    headline: str
    related: str  # on the features that go with the outcome, where that is more than are confirmed
    remark: str
    tiers: list[Tier]
    notes: list[str]


def helpful_features(model: Model, evidence: Evidence | None) -> set[str]:
    """Give the selected features that most outer folds selected too, if the model beats chance.

    The folds of an average all keep weak features, noise too, so it has none.
    """
    if not evidence or evidence["design"] == "outside":
        return set()
    if model.is_average or not evidence["performance"]["beats_chance"]:
        return set()
    half = len(evidence["folds"]) / 2
    return {name for name in model.selected_features if evidence["selections"].get(name, 0) > half}


def conclusions(
    ranking: pd.DataFrame, selected: Collection[str] | None = None, helpful: Collection[str] = ()
) -> Conclusions:
    """``selected`` is None without a model. ``helpful`` are those of :func:`helpful_features`."""
    tested = ranking[~ranking["kept"] & ranking["q_added"].notna()]
    is_confirmed, is_selected = tested["q_added"] <= FDR, tested.index.isin(selected or [])
    confirmed, sets = tested.index[is_confirmed], list(_confirmed_sets(ranking, tested))
    associated = tested[(tested["q_alone"] <= FDR) & ~is_confirmed & ~is_selected].sort_values("p_alone")
    given = ", given the features that are always kept" if ranking["kept"].any() else ""
    titles, unconfirmed = _titles(ranking), tested.index[is_selected & ~is_confirmed]
    tiers = [
        _tier(
            "Confirmed",
            f"Each adds to all the other features. Expect at most {FDR:.0%} of such a list to be false.",
            [
                titles[name] + ("" if selected is None or name in selected else " (not in the model)")
                for name in confirmed
            ],
        ),
        Tier(
            "Confirmed as a set",
            "Each set adds to all the features outside it.",
            sets[:_MOST_SETS],
            len(sets[_MOST_SETS:]),
            is_of_sets=True,
        ),
        _tier(
            "Helps to predict, but is not confirmed",
            "The model uses these, as do most outer folds, but any of them may stand in for another feature.",
            [titles[name] for name in unconfirmed if name in helpful],
        ),
        _tier(
            "Selected, but not confirmed",
            "The model uses these, but any of them may be noise, or stand in for another feature.",
            [titles[name] for name in unconfirmed if name not in helpful],
        ),
        _tier(
            "Goes with the outcome, but is not shown to add anything of its own",
            f"Taken alone{given}, each is related to the outcome, at q ≤ {FDR:g}. It may only mirror others.",
            [titles[name] for name in associated.index],
        ),
    ]
    return Conclusions(
        _headline(len(confirmed), len(tested), bool(sets), int(ranking["kept"].sum())),
        _related(tested, titles, given),
        "" if len(confirmed) or sets or tested.empty else _NOTHING,
        [tier for tier in tiers if tier.items],
        list(ranking.attrs.get("notes", [])),
    )


def _titles(ranking: pd.DataFrame) -> dict[str, str]:
    """Give each feature's name, with its description if it has one."""
    texts = ranking["description"].fillna("") if "description" in ranking else [""] * len(ranking)
    return {
        name: f"{name} ({text})" if text else name for name, text in zip(ranking.index, texts, strict=True)
    }


def _headline(n_confirmed: int, n_tested: int, has_sets: bool, n_kept: int) -> str:
    if not n_tested:
        return "Every feature is always kept, so there is none to confirm."
    besides = f", not counting the {n_kept:,} always kept" if n_kept else ""
    if n_confirmed:
        verb = "is" if n_confirmed == 1 else "are"
        return f"{n_confirmed:,} of {counted(n_tested, 'feature')} {verb} confirmed at {RATE}{besides}."
    subject = "The one feature is not" if n_tested == 1 else f"None of the {n_tested:,} features is"
    return f"{subject} confirmed{' singly' if has_sets else ''} at {RATE}{besides}."


def _related(tested: pd.DataFrame, titles: dict[str, str], given: str) -> str:
    related = tested[tested["q_alone"] <= FDR].sort_values("p_alone", kind="stable")
    if (related["q_added"] <= FDR).all():
        return ""
    names = _some([titles[name] for name in related.index], len(related))
    verb = "is" if len(related) == 1 else "are"
    return (
        f"Taken one at a time{given}{',' * bool(given)} {len(related):,} {verb} related to the outcome at "
        f"that rate: {names}."
    )


def _tier(title: str, meaning: str, names: list[str]) -> Tier:
    return Tier(title, meaning, names[:MOST_NAMED], len(names[MOST_NAMED:]))


def _confirmed_sets(ranking: pd.DataFrame, tested: pd.DataFrame) -> Iterator[str]:
    """Give a sentence for each of the user's sets, and for each cluster without a confirmed member."""
    given = {one["cluster"]: one for one in ranking.attrs.get("feature_groups", [])}
    confirmed = set(tested.index[tested["q_added"] <= FDR])
    for name, one in given.items():
        if one["q_cluster"] <= FDR:
            members = [*tested.index[tested.index.isin(one["members"])]]
            own = [member for member in members if member in confirmed]
            yield f"{name}: " + (
                f"of its {len(members):,}, confirmed: {_some(own, len(own))}."
                if own
                else _one_of(members, len(members))
            )
    clusters = tested[(tested["q_cluster"] <= FDR) & ~tested["cluster"].isin(given)]
    for _, part in clusters.sort_values("p_cluster", kind="stable").groupby("cluster", sort=False):
        if (size := int(part["cluster_size"].iloc[0])) > 1 and confirmed.isdisjoint(part.index):
            yield _one_of([*part.index], size).replace("at least", "At least", 1)


def _one_of(members: list[str], size: int) -> str:
    """Some of a cluster's members may be listed under the user's sets instead."""
    if size == 1:
        return f"its one member is {members[0]}."
    return f"at least one of these {size:,} matters, and the data cannot tell which: {_some(members, size)}."


def _some(names: list[str], size: int) -> str:
    n_more = size - len(shown := names[:_MOST_MEMBERS])
    return ", ".join(shown) + (f" and {n_more:,} more" if n_more else "")


def worth_showing(tested: pd.DataFrame, selected: Collection[str], suffix: str = "") -> pd.DataFrame:
    """Give a ranking's rows for the page, in its order. A competing cause's columns have a ``suffix``."""
    if len(tested) <= _FEW_ROWS:
        return tested
    is_due, is_found = tested["kept"] | tested.index.isin(selected), pd.Series(False, tested.index)
    for question in ("alone", "added"):
        is_due |= tested[f"p_{question}{suffix}"].rank(method="first") <= _STRONGEST
        is_found |= tested[f"q_{question}{suffix}"] <= FDR
    has_room = (is_found & ~is_due).cumsum() <= _MOST_ROWS - is_due.sum()
    return tested[is_due | (is_found & has_room)]


def as_text(found: Conclusions, whole_table: str, respell: Callable[[str], str]) -> str:
    """Lay them out for a terminal. ``whole_table`` says where the rest of a long list is."""
    lines = textwrap.wrap(" ".join(filter(None, [found.headline, found.related, found.remark])), 110)
    for tier in found.tiers:
        more = [f"and {tier.n_more:,} more, in {whole_table}"] if tier.n_more else []
        items = [*tier.items, *more] if tier.is_of_sets else [", ".join([*tier.items, *more])]
        lines += [f"{tier.title}:"]
        for item in items:
            lines += textwrap.wrap(
                item,
                110,
                initial_indent="  ",
                subsequent_indent="  ",
                break_on_hyphens=False,
                break_long_words=False,
            )
    return "\n".join([*lines, *(line for note in found.notes for line in textwrap.wrap(respell(note), 110))])

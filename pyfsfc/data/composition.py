"""Compositions: counts of which only the shares within a sample mean anything, as in sequencing.

A *sample* is one subject at one time, and the *parts* are the features that were counted in it. The data
keeps the counts beside what is made of them, so that each fit can learn the transform from its own subjects.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from pyfsfc.base import limits
from pyfsfc.base.arrays import Flags, Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.block import Block
from pyfsfc.data.dataset import Data
from pyfsfc.data.irregular import Irregular
from pyfsfc.data.keys import folded
from pyfsfc.data.layout import Layout
from pyfsfc.data.readings import Readings
from pyfsfc.data.series import PackedReadings
from pyfsfc.data.stored import in_memory

# The pseudocount is this many counts of a sample whose total is at this quantile. docs/omics.md says why.
_PSEUDOCOUNT, _SHALLOW = 4, 0.1
# In data that is not whole numbers, this quantile of the values above zero stands for one count.
_SMALLEST = 0.01
_FAILED = 0.01  # a share of the median total
_SAMPLED = 1000  # parts, from which it is judged whether the data is whole numbers


def _completed(block: Block) -> Block:
    """Give every part a count in every sample. One that had no value there gets zero."""
    if block.has_common_samples():
        return block
    times, moments = np.unique(block.times, return_inverse=True)
    cells = block.by_record.spread(block.subjects) * len(times) + moments
    cells, places = np.unique(cells, return_inverse=True)
    limits.check_matrix(len(block), len(cells), "The composition")
    values = np.zeros((len(block), len(cells)))
    values[block.by_feature.index, places] = block.values
    subjects, moments = np.divmod(cells, max(len(times), 1))
    samples = Readings.from_rows(subjects, times[moments], np.zeros(len(cells)), block.n_subjects)
    return Block.from_samples(samples, values)


def _matrix(counts: Block) -> Floats:
    """Give completed counts as (parts, samples)."""
    return counts.values.reshape(len(counts), -1)


def with_counts(data: Irregular, parts: Sequence[str]) -> Irregular:
    """Take these features as the counts of a composition. :func:`composed` then transforms them."""
    data = in_memory(data, option("composition"))
    counts = _completed(data.block(parts))
    if negative := [*compress(parts, _matrix(counts).min(axis=1, initial=0) < 0)]:
        raise InputError(
            f"A composition is made of counts or shares, but {listing(negative)} has "
            f"negative values. If the data was transformed already, leave out {option('composition')}. If "
            f"these are other measurements, name them with {option('exclude')}."
        )
    source = data.source and data.source.without(parts)
    return replace(data, counts=PackedReadings.of(parts, counts), source=source).with_layout(parts=())


def composed(data: Irregular, absent: Collection[str] = ()) -> Irregular:
    """Learn the transform from this data's counts, and apply it. The shares leave out the ``absent``."""
    assert data.counts is not None
    names, left_out = [*data.counts], set(absent)
    counts, is_part = data.counts.block(names), np.array([name not in left_out for name in names])
    own = _matrix(counts) if is_part.all() else _matrix(counts)[is_part]
    if is_part.sum() < 2 or not own.any():
        raise InputError(
            f"A composition needs at least two features that were counted, and there are {is_part.sum()}. "
            f"Leave out {option('composition')}, or lower {option('min_prevalence')}."
        )
    layout = replace(
        data.layout,
        parts=tuple(name for name in names if name not in left_out),
        pseudocount=_pseudocount(own),
        has_zeros=not own.all(),
    )
    return _transformed(data, names, counts, own, layout)


def _pseudocount(counts: Floats) -> float:
    """Give it as a share of a sample. A constant count would make each zero tell how deep its sample is."""
    totals = counts.sum(axis=0)
    one_count = (
        1.0
        if not any((part % 1).any() for part in counts[:: 1 + len(counts) // _SAMPLED])
        else np.quantile(counts[counts > 0], _SMALLEST)
    )
    return float(_PSEUDOCOUNT * one_count / np.quantile(totals[totals > 0], _SHALLOW))


def _transformed(
    data: Irregular, names: Sequence[str], counts: Block, parts: Floats, layout: Layout
) -> Irregular:
    """A sample in which none of the ``parts`` was counted has no shares, and so no readings."""
    totals = parts.sum(axis=0)
    totals = np.where(totals > 0, totals, np.nan)
    if layout.composition == "cpm":
        values = _matrix(counts) * (1e6 / totals)
    else:
        values = _log_shares(_matrix(counts), totals, layout)
        values -= (values if len(parts) == len(values) else _log_shares(parts, totals, layout)).mean(axis=0)
    transformed, replaced = counts.with_values(values.ravel()), set(names)
    if np.isnan(totals).any():
        transformed = transformed.with_records(transformed.records.where(~np.isnan(transformed.values)))
    others = [name for name in data.series if name not in replaced]
    whole = Block.joined([transformed, *([data.block(others)] if others else [])], len(data))
    series = PackedReadings.of([*names, *others], whole).only([*dict.fromkeys([*data.series, *names])])
    return replace(data, series=series, layout=layout, codes=data.codes - replaced)


def _log_shares(counts: Floats, totals: Floats, layout: Layout) -> Floats:
    shares = counts / totals
    shares += layout.pseudocount if layout.has_zeros else layout.pseudocount * (counts == 0)
    return np.log(shares, out=shares)


def composed_as(trained: Layout, data: Data) -> Data:
    """Transform new data as a model's training data was, whether or not it was read as a composition."""
    own, learnt = data.layout, {name: getattr(trained, name) for name in _LEARNT}
    if not (trained.parts or own.parts) or replace(own, **learnt) == own:
        return data
    if not trained.parts:
        raise InputError(
            f"The model was fitted without {option('composition')}. Read the new data without it too."
        )
    if not isinstance(data, Irregular) or (own.parts and data.counts is None):
        raise InputError("The model was fitted to a composition. Give the new counts as a table or a matrix.")
    if data.counts is None:
        data = with_counts(data, _own_names(trained.parts, [*data.series]))
    assert data.counts is not None
    names = _own_names(trained.parts, [*data.counts])
    counts = data.counts.block(names)
    return _transformed(data, names, counts, _matrix(counts), replace(data.layout, **learnt))


_LEARNT = ("composition", "parts", "pseudocount", "has_zeros")


def _own_names(parts: Sequence[str], features: Sequence[str]) -> list[str]:
    """Give the data's own spelling of each part, or refuse data that lacks one."""
    by_name = {folded(name): name for name in features} | {name: name for name in features}
    found = [by_name.get(name) or by_name.get(folded(name), "") for name in parts]
    if lacking := [name for name, own in zip(parts, found, strict=True) if not own]:
        raise lacking_parts(lacking, len(parts), "the new data")
    return found


def lacking_parts(lacking: Sequence[str], n_parts: int, origin: str) -> InputError:
    return InputError(
        f"The model's composition rests on {counted(n_parts, 'feature')}, whether or not they were selected, "
        f"and {origin} lacks {listing(lacking)}. Add each, with zeros if it was not found in any sample."
    )


def sample_totals(data: Irregular) -> Readings:
    """Give each sample's total count, which is its depth."""
    assert data.counts is not None
    counts = data.counts.block([*data.counts])
    samples = counts.readings(0)
    return Readings.from_rows(samples.subject_index, samples.times, _matrix(counts).sum(axis=0), len(data))


def are_shallow(totals: Floats) -> Flags:
    """Flag the samples that have counts, but so few beside the others that they have probably failed."""
    counted_ones = totals[totals > 0]
    return (totals > 0) & (totals < _FAILED * (np.median(counted_ones) if len(counted_ones) else 0))


def warn_of_poor_samples(data: Irregular) -> None:
    totals = sample_totals(data)
    if (is_empty := totals.values == 0).any():
        subjects = data.subjects[np.unique(totals.subject_index[is_empty])]
        warn(
            f"Left out {counted(int(is_empty.sum()), 'sample')} in which every count is zero, of subject "
            f"{listing(subjects)}. Delete them to confirm it."
        )
    if (is_shallow := are_shallow(totals.values)).any():
        subjects = data.subjects[np.unique(totals.subject_index[is_shallow])]
        warn(
            f"Kept {counted(int(is_shallow.sum()), 'sample')} with under {_FAILED:.0%} of the median total "
            f"count (the least is {totals.values[is_shallow].min():,.6g}), of subject {listing(subjects)}. "
            "Their shares are mostly noise. If they failed, delete their rows from the sample sheet or the "
            "table."
        )

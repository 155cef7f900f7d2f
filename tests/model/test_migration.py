"""A stored model reads new data by the rules that it was trained with."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfsfc import Panel, load
from pyfsfc.data.access import Lookup
from pyfsfc.data.readings import Readings
from pyfsfc.estimators.estimator import model_of
from pyfsfc.io.validation import as_data

HERE = Path(__file__).parent


def encoders(path):
    return [term.encoder for term in model_of(load(HERE / path)).terms]


@pytest.mark.parametrize("view", ["spectrum", "variability", "patterns", "course"])
def test_format_2_filters_no_signal_and_reads_the_line_across_a_gap(view):
    (sampling,) = (one.view.sampling for one in encoders("format-2/views.fsfc") if one.view.name == view)
    times = np.linspace(*sampling.times[[0, -1]], 1000)
    times = np.r_[times[:200], times[800:]]
    values = np.cos(2.2 * np.pi * times / sampling.step)

    signal = sampling.signal(Readings.from_matrix(values[None], times))

    assert signal.is_read.all()
    assert_allclose(signal.values[0], np.interp(sampling.times, times, values))


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_formats_smooth_dense_readings_without_a_filter(version):
    encoder = next(one for one in encoders(f"format-{version}/splines.fsfc") if one.preparation)
    preparation = replace(encoder.preparation, bounds=None)
    times = np.linspace(*preparation.times[[0, -1]], 2000)
    data = as_data(Panel.from_array(np.cos(np.arange(2000) / 10)[None, None], [encoder.feature], times))
    expected = preparation.smoother.curves(data.readings(encoder.feature), preparation.times)
    assert_allclose(replace(encoder, preparation=preparation).rows(Lookup(data)), expected)

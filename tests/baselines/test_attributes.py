import numpy as np
import pytest

from pyfsfc import simulate
from pyfsfc.baselines.attributes import ATTRIBUTES, attributes


@pytest.mark.parametrize("n_times", [100, 37])
def test_every_attribute_equals_tsfel(n_times):
    tsfel = pytest.importorskip("tsfel")
    rate = n_times - 1
    references = [
        tsfel.calc_mean,
        tsfel.calc_var,
        tsfel.calc_median,
        tsfel.calc_max,
        tsfel.calc_min,
        tsfel.skewness,
        tsfel.kurtosis,
        tsfel.zero_cross,
        lambda curve: tsfel.spectral_entropy(curve, rate),
        lambda curve: tsfel.spectral_kurtosis(curve, rate),
        lambda curve: tsfel.auc(curve, rate),
        lambda curve: tsfel.autocorr(curve) or n_times // 3 + 1,
    ]
    curves = simulate(n=10, p=4, n_active=1, random_state=0).X[:, :, :n_times]
    curves[:, 0] += np.random.default_rng(0).normal(size=(10, n_times))
    ours = attributes(curves).reshape(40, 12)
    rows = curves.reshape(40, n_times)
    # TSFEL divides the entropy by the log of the number of frequencies with any power, and rounding
    # decides whether frequency zero of a centred curve is among them. We always count it.
    counts_zero = np.array([np.fft.rfft(row - row.mean())[0] != 0 for row in rows])
    assert counts_zero.sum() > 20
    for column, (name, reference) in enumerate(zip(ATTRIBUTES, references, strict=True)):
        chosen = counts_zero if name == "spectral entropy" else slice(None)
        expected = [reference(row) for row in rows[chosen]]
        np.testing.assert_allclose(ours[chosen, column], expected, rtol=1e-8, err_msg=name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_times", [1, 2, 50])
@pytest.mark.parametrize("level", [0, -0.1])
def test_a_constant_has_only_its_level(n_times, level):
    found = dict(zip(ATTRIBUTES, attributes(np.full((1, 1, n_times), float(level)))[0, 0], strict=True))
    expected = dict.fromkeys(ATTRIBUTES, 0) | dict.fromkeys(["mean", "median", "maximum", "minimum"], level)
    assert found == pytest.approx(expected | {"area": abs(level) * (n_times > 1), "autocorrelation": 1})

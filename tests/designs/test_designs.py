"""A sample of the suite of study designs. benchmarks/designs.py runs all of it."""

from collections import Counter

import numpy as np
import pytest

from tests.designs.generator import Design, crossed
from tests.designs.study import beside_r, claims
from tests.r_engine.support import need

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")


def test_every_stated_figure_is_rs(tmp_path):
    need("riskRegression")
    table = beside_r(crossed(), 0, tmp_path)
    assert table["design"].nunique() == len(crossed())
    overall = table[table["part"] == "all"]
    assert overall["ours"].notna().all()
    # A small site may have no slope, where R gives whatever its last iteration had.
    stated = table.dropna(subset="ours")
    assert len(stated) > len(overall) + 30
    wrong = stated[~np.isclose(stated["ours"], stated["value"], rtol=1e-5, atol=1e-6)]
    assert wrong.empty, wrong.to_string()


@pytest.mark.parametrize("outcome", ["classes", "number", "survival", "status"])
def test_intervals_cover_and_noise_is_not_believed(outcome):
    designs = Design(outcome, 2, "by site", is_tied=True), Design(outcome, 4, "fixed", is_weighted=True)
    total = sum((claims(design, seed) for design in designs for seed in range(4)), Counter())
    assert total["covered"] >= 6
    assert total["found"] >= 3
    assert total["noise_beats_chance"] <= 1
    assert total["noise_has_direction"] <= 1

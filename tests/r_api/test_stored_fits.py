"""What R stored with a release still predicts, and its functions keep their arguments."""

from importlib import import_module

import pytest

from pyfsfc.r_api.server import serve
from tests.r_engine.support import ROOT, run_r


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/model/format-*/fit.rds")), ids=lambda path: path.parent.name
)
def test_a_released_fit_opens(path, r_libraries):
    code = f"""
        library(fsfc); pdf(NULL)
        stored <- readRDS("{path}"); chicks <- subset(ChickWeight, Diet %in% c(1, 3))
        print(stored$fit); plot(stored$fit); stopifnot(nrow(summary(stored$fit)) == 1)
        stopifnot(max(abs(predict(stored$fit, chicks, type = "prob") - stored$expected)) < 1e-10)
        again <- load_fsfc(save_fsfc(stored$fit, tempfile()))
        stopifnot(isTRUE(all.equal(coef(again)[names(coef(stored$fit))], coef(stored$fit))))
        for (name in names(stored$signatures)) {{
          today <- names(formals(get(name))); released <- stored$signatures[[name]]
          leading <- seq_len(match("...", c(released, "...")) - 1)
          stopifnot(all(released %in% today), identical(today[leading], released[leading]))
        }}
    """
    assert "Selected 1 of 1 features" in run_r(code, R_LIBS=r_libraries)


@pytest.mark.parametrize("name", ["pyfsfc.r.guest", "pyfsfc.r_api.guest"])
def test_released_r_packages_find_the_server_under_its_former_names(name):
    assert import_module(name).serve is serve

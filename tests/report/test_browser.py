"""The report in a real browser: on a phone, on a desk and on paper."""

import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from pyfsfc import FSFCSurvival, Panel, compare, stability_selection
from tests.cohorts import quick
from tests.outcomes.simulated import SMALL, lifetimes, panel

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
FAULTS = """() => {
    document.querySelectorAll("details").forEach(one => one.open = true);
    const width = document.documentElement.clientWidth;
    const isWide = one => one.getBoundingClientRect().right > width + 1 || one.scrollWidth > one.clientWidth +
    1; return [...document.querySelectorAll("html, body *")]
        .filter(one => isWide(one) || (one.tagName == "IMG" && !one.naturalWidth))
        .map(one => one.outerHTML.slice(0, 80));
}"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=OFFLINE)


def faults(browser, path):
    page, found = browser.new_page(), []
    page.on("console", lambda message: found.append(message.text))
    page.on("pageerror", found.append)
    page.on(
        "request",
        lambda request: request.url.startswith((path.as_uri(), "data:")) or found.append(request.url),
    )
    page.goto(path.as_uri())
    for width, media in ((340, "screen"), (700, "screen"), (1280, "screen"), (700, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        found += [f"{width} {media}: {fault}" for fault in page.evaluate(FAULTS)]
    return found


def test_the_check_finds_what_it_looks_for(browser, tmp_path):
    (tmp_path / "page.html").write_text('<img src="absent.png"><div style="width: 500px">wide</div>')
    found = str(faults(browser, tmp_path / "page.html"))
    assert all(words in found for words in ("/absent.png", "340 screen: <div", "1280 screen: <img"))


def test_two_hundred_features_with_long_names_and_25_classes(browser, tmp_path):
    random, y = np.random.default_rng(0), np.arange(150) % 25
    X = random.normal(size=(25, 200, 4))[y] + random.normal(0, 2, (150, 200, 4))
    names = [
        f"k__Bacteria_p__Firmicutes_c__Clostridia_o__Clostridiales_f__Lachnospiraceae_{n}" for n in range(200)
    ]
    X, y = Panel.from_array(X, features=names), [f"a_class_with_quite_a_long_name_{label}" for label in y]
    model = quick(ridge_ratio=30, adaptive=None, n_lambdas=5, n_components=1, cv=2, lambda_min_ratio=0.001)
    model.fit(X, y).report(
        tmp_path / "page.html", X, y, comparison=compare(X, y, "fsfc", estimator=model, cv=2, n_jobs=1)
    )
    assert len(model.selected_features_) == 200
    assert (tmp_path / "page.html").stat().st_size < 3e6
    assert faults(browser, tmp_path / "page.html") == []


def test_survival_with_a_finding_and_stability(browser, tmp_path):
    visits, y, _ = lifetimes(0, 200)
    X, model = (
        panel(visits.assign(c=visits["c"].mask(visits.index % 25 == 0, 999))),
        FSFCSurvival(landmark=3, **SMALL),
    )
    result, scores = (
        stability_selection(X, y, estimator=model, n_pairs=3),
        compare(X, y, estimator=model, cv=2, n_jobs=1),
    )
    result.report(tmp_path / "page.html", X, y, comparison=scores)
    assert result.model.findings_
    assert faults(browser, tmp_path / "page.html") == []

"""The report as Chromium shows it."""

import shutil
from types import SimpleNamespace

import pytest

CANVASES = "[...document.querySelectorAll('canvas')].map((canvas) => canvas.toDataURL())"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if found is None:
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


@pytest.fixture
def report(browser, saved, tmp_path):
    """The page, moved away from its folder."""
    alone = tmp_path / "report.html"
    shutil.copy(saved / "report.html", alone)
    page, errors, requests = browser.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(alone.as_uri())
    yield SimpleNamespace(page=page, errors=errors, requests=requests, address=alone.as_uri())
    page.close()


def test_it_renders_alone_with_the_verdict_first(report, results, saved):
    page = report.page
    assert results.validation.sentence in page.locator("section").first.inner_text()
    widths = page.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert len(widths) == len(list(saved.glob("figures/*.png")))
    assert min(widths) > 0
    for link in page.locator("nav a").all():
        assert page.locator(link.get_attribute("href")).count() == 1
    assert report.errors == []
    assert [url for url in report.requests if not url.startswith("data:")] == [report.address]


def test_the_replay_plays_from_above_and_from_the_side(report):
    page = report.page
    before = page.evaluate(CANVASES)
    page.click("#replay-play")
    page.locator("#replay-clock", has_text="2.").wait_for()
    page.click("#replay-play")
    assert len({*before, *page.evaluate(CANVASES)}) == 8
    page.locator("#replay-frame").press("End")
    assert page.inner_text("#replay-clock") == "59.9 s"
    assert report.errors == []


def test_names_and_ids_stay_text(report, results):
    recording = results.kinematics[0].recording
    text = report.page.locator("main").text_content()
    for name in (recording.name, *recording.ids, "<i>a</i>"):
        assert name in text
    assert report.page.evaluate("window.hacked") is None


def test_it_fits_a_phone_and_prints_what_is_folded(report):
    page = report.page
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    folded = "document.querySelector('#data details li').checkVisibility()"
    assert not page.evaluate(folded)
    page.emulate_media(media="print")
    assert page.evaluate(folded)
    assert not page.locator("nav").is_visible()

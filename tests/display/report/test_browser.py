import os
import shutil

import pytest

from tests.display.report.towns import HOSTILE

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 120_000


def unavailable(what):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="module")
def opened(hostile_run):
    """The report in Chromium, and all that went wrong on the way."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("chromium")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("playwright")
    address, faults = (hostile_run / "report.html").as_uri(), []

    def gate(route):
        if route.request.url == address:
            route.continue_()
        else:
            faults.append(f"asked for {route.request.url}")
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.route("**/*", gate)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(address)
        yield page, faults
        browser.close()


def test_it_opens_offline_and_names_stay_text(opened):
    page, faults = opened
    assert page.inner_text("h1") == HOSTILE[0] + HOSTILE[1]
    assert set(HOSTILE) <= set(page.locator("tbody th").all_inner_texts())
    assert HOSTILE[2] in page.locator("svg text").all_text_contents()
    assert page.locator("script, img").count() == 0
    assert page.evaluate("window.hacked") is None
    assert faults == []


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (1920, 1080), (1024, 768)])
def test_the_answer_and_warnings_are_on_the_first_screen(opened, width, height):
    page, _ = opened
    page.set_viewport_size({"width": width, "height": height})
    for part in (".headline", ".warnings", ".cards"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < height
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    pictures = [picture.bounding_box() for picture in page.locator("svg").all()]
    assert len(pictures) == 5
    assert all(box["width"] > width / 2 and box["height"] > 100 for box in pictures)


def test_nothing_is_wider_than_a_sheet_of_paper(opened):
    page, _ = opened
    a4_less_margins_px = round(180 / 25.4 * 96)
    page.set_viewport_size({"width": a4_less_margins_px, "height": 1000})
    page.emulate_media(media="print")
    width = page.evaluate("document.documentElement.scrollWidth")
    page.emulate_media(media="screen")
    assert width <= a4_less_margins_px

"""The built book, opened from disk with the network blocked. Run `make book` first."""

import pytest
from playwright.sync_api import expect

from tests.examples import LESSONS, ROOT

pytestmark = pytest.mark.slow


def address(lesson):
    return (ROOT / "_build/html" / lesson.relative_to(ROOT).with_suffix(".html")).as_uri()


@pytest.fixture
def page(browser):
    problems = []

    def block(route):
        problems.append(f"network request: {route.request.url}")
        route.abort()

    with browser.new_context(offline=True) as context:
        context.route(lambda url: not url.startswith(("file:", "data:")), block)
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda entry: entry.type == "error" and problems.append(entry.text))
        yield page
    assert problems == []


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_mathematics_is_typeset_and_every_control_changes_its_picture(page, lesson):
    page.goto(address(lesson))
    page.evaluate("MathJax.startup.promise")
    assert page.locator("mjx-container").count() > 10
    assert page.locator("mjx-merror, .math:not(:has(mjx-container))").count() == 0
    assert page.locator("article img:not([alt]), article img[alt='']").count() == 0
    assert page.locator(".mt-explorer").count() >= 1
    for explorer in page.locator(".mt-explorer").all():
        picture = explorer.locator("img")
        first = picture.get_attribute("src")
        for control in explorer.locator("input, select").all():
            seen = set()
            for key in ("Home", "End"):
                control.press(key)
                expect(picture).to_be_visible()
                picture.evaluate("image => image.decode()")
                seen.add(picture.get_attribute("src"))
            assert len(seen) == 2
            explorer.get_by_role("button", name="Reset").click()
            expect(picture).to_have_attribute("src", first)


def test_the_first_slider_crosses_the_threshold(page):
    page.goto(address(LESSONS[0]))
    picture = page.locator(".mt-explorer img").first
    before = picture.screenshot()
    page.get_by_role("slider", name="mosquitoes in the village").fill("4")
    assert "R₀ = 0.95" in picture.get_attribute("alt")
    picture.evaluate("image => image.decode()")
    assert picture.screenshot() != before


def test_without_javascript_the_default_picture_shows(browser):
    with browser.new_context(offline=True, java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address(LESSONS[0]))
        picture = page.locator(".mt-explorer img").first
        expect(picture).to_be_visible()
        assert "R₀ = 3.00" in picture.get_attribute("alt")

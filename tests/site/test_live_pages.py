"""The live figures in their pages: from a file, on a phone, by keyboard, and with no scripts."""

import re

import pytest

from book._tools import live
from tests.site.figures import PAGES, change, verdict

MOST_BYTES = 300_000  # that a figure may add to its page
# The labels and controls that reach past the screen, with every slider at one end or the other.
STRAY = """form => {
    const sliders = [...form.querySelectorAll('[type=range]')], found = new Set();
    for (let corner = 0; corner < 2 ** sliders.length; corner++) {
        sliders.forEach((each, k) => { each.value = corner >> k & 1 ? each.max : each.min; });
        sliders[0].dispatchEvent(new Event('input', {bubbles: true}));
        if (/NaN|undefined|Infinity/.test(form.innerHTML)) found.add(`no number at ${corner}`);
        for (const part of form.querySelectorAll('svg, text, label, button, b, p')) {
            const {left, right} = part.getBoundingClientRect();
            if (left < 0 || right > innerWidth) found.add(part.textContent);
        }
    }
    return [...found];
}"""
FRAMES = "async n => { while (n--) await new Promise(requestAnimationFrame); }"


@pytest.fixture
def phone(browser, site):
    """Open a page from its file, with no network, on a small touch screen in the dark."""
    faults, contexts = [], []

    def open_page(name, **options):
        screen = dict(viewport={"width": 375, "height": 667}, has_touch=True, color_scheme="dark")
        contexts.append(browser.new_context(offline=True, **screen, **options))
        contexts[-1].route(re.compile("mathjax/"), lambda route: route.abort())  # it is slow
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.goto((site / PAGES[name]).as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def drawing(page):
    return page.locator("figure.live form").inner_html()


@pytest.mark.parametrize("name", PAGES)
def test_a_figure_works_by_touch_and_by_keyboard_and_stays_on_the_screen(phone, site, name):
    page = phone(name, reduced_motion="reduce")
    figure = page.locator("figure.live")
    assert figure.get_attribute("data-figure") == name and figure.locator("figcaption").inner_text()
    files = [site / "_static" / file for file in [live.STYLES, *live.scripts([name])]]
    data = figure.locator("script").text_content()
    assert len(data) + sum(file.stat().st_size for file in files) < MOST_BYTES

    # In this outline of what a screen reader finds, a name follows its role in quotation marks.
    roles = re.findall(r"- '?(slider|button|radio|combobox|img)\b( \")?", figure.aria_snapshot())
    assert len(roles) > 4 and [role for role, named in roles if not named] == []
    for slider in figure.get_by_role("slider").all():
        before, shown = slider.input_value(), drawing(page)
        slider.tap(position={"x": 0.9 * slider.bounding_box()["width"], "y": 16})
        tapped = slider.input_value()
        slider.press("ArrowLeft")
        assert float(before) < float(slider.input_value()) < float(tapped)
        assert drawing(page) != shown
    assert figure.locator("form").evaluate(STRAY) == []
    ink = figure.evaluate("figure => getComputedStyle(figure.querySelector('text.soft')).fill")
    assert max(map(int, re.findall(r"\d+", ink))) > 150


def test_the_front_page_plays_by_itself_on_the_first_screen_and_only_there(phone):
    page = phone("grid")
    for part in ("map", "meters", "residual", "sigma1"):
        box = page.locator(f"[data-part={part}]").bounding_box()
        assert box["y"] + box["height"] <= 667
    assert page.locator("article img[alt^='A network of 39']").count() == 0
    page.get_by_text("Caught at once by σ₁ and the step detector.").wait_for()

    def stands_still():
        page.evaluate(FRAMES, 4)
        before = drawing(page)
        page.evaluate(FRAMES, 15)
        return drawing(page) == before

    page.get_by_role("radio", name="Clumsy attack").tap()
    assert not stands_still()
    page.get_by_role("heading", name="Three routes").scroll_into_view_if_needed()
    assert stands_still()
    page.get_by_role("button", name="Pause").tap()
    assert stands_still()
    page.get_by_role("button", name="Play").press("Enter")
    page.get_by_text("Caught at once by the residual test").wait_for()


def test_with_reduced_motion_the_front_page_shows_each_run_whole(phone):
    page = phone("grid", reduced_motion="reduce")
    assert "Missed by the residual test" in verdict(page)
    before = drawing(page)
    page.evaluate(FRAMES, 15)
    assert drawing(page) == before and page.evaluate("document.getAnimations().length") == 0
    # The line to generator 38 is the rightmost.
    lines = page.locator("[data-part=map] line")
    boxes = lines.evaluate_all("lines => lines.map(line => line.getBoundingClientRect().toJSON())")
    box = max(boxes, key=lambda box: box["right"])
    page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert page.locator("figure.live option:checked").inner_text() == "38–29"
    assert "Three meters lie" in page.inner_text("[data-part=story]")
    change(page, size=0)
    assert "There is no attack" in verdict(page)


def test_a_tap_on_a_chart_moves_its_slider(phone):
    page = phone("rung")
    page.locator("[data-part=ladder] circle.node").last.tap(force=True)
    assert page.get_by_role("slider", name="Present").input_value() == "64"


@pytest.mark.parametrize("name", ["grid", "history", "explorer"])
def test_with_no_scripts_the_page_shows_no_trace_of_the_figure(phone, name):
    page = phone(name, java_script_enabled=False)
    assert page.locator("figure.live").is_hidden()
    if still := page.locator("figure.live").get_attribute("data-replaces"):
        assert page.locator(f"#{still} img").is_visible()

"""The lecture's slides, on a projector of 1280 by 720 that has no network."""

import re
import shutil

import pytest

DECK = "slides/index.html"
# What is wrong with the slide on the screen.
FAULTS = r"""() => {
    const slide = Reveal.getCurrentSlide(), faults = [];
    const box = e => e.getBoundingClientRect();
    const shown = [...slide.querySelectorAll('h1, h2, h3, p, img, pre, td, mjx-container > svg')]
        .filter(e => e.checkVisibility() && !e.closest('.live'));
    const live = slide.querySelector('.live form');
    for (const e of live ? [live, ...live.querySelectorAll('text, p, .slider')] : []) {
        if (box(e).right > innerWidth - 10 || box(e).bottom > innerHeight - 10)
            faults.push('the live figure overflows');
        if (parseFloat(getComputedStyle(e).fontSize) * e.currentCSSZoom < 18)
            faults.push('small type in the live figure');
    }
    if (slide.querySelector('.live') && !live.querySelector('svg *')) faults.push('not drawn');
    for (const e of shown) {
        const {left, top, right, bottom} = box(e);
        if (left < 10 || top < 10 || right > innerWidth - 10 || bottom > innerHeight - 10
                || e.matches('pre') && e.firstChild.scrollWidth > e.clientWidth + 1)
            faults.push(`${e.tagName} overflows`);
        if (parseFloat(getComputedStyle(e).fontSize) < 28) faults.push('small type');
    }
    for (const image of slide.querySelectorAll('img')) {
        const frame = box(image);
        // Matplotlib's 10 points, which are 13.3 pixels, must come to at least 14.
        const scale = Math.min(
            frame.width / image.naturalWidth, frame.height / image.naturalHeight);
        if (!(image.naturalWidth && scale * 13.3 >= 14)) faults.push(`figure at scale ${scale}`);
        if (!image.alt) faults.push('no alt text');
        if (shown.filter(e => e !== image).map(box).some(b => b.left < frame.right
                && b.right > frame.left && b.top < frame.bottom - 1 && b.bottom > frame.top + 1))
            faults.push('text over the figure');
    }
    if (slide.querySelector('[data-mjx-error], [fill="red"], .math:not(:has(svg))')
            || /[$\\]|:::|\*\*/.test(slide.textContent))
        faults.push('raw markup');
    if (!live && slide.innerText.split(/\s+/).length > 60) faults.push('too many words');
    if (!slide.querySelector('aside.notes')?.textContent.trim()) faults.push('no notes');
    return faults;
}"""
HEADING = "Reveal.getCurrentSlide().querySelector('h1, h2, h3').textContent"


def test_the_space_bar_leads_through_whole_and_legible_slides(visit, site):
    page = visit(DECK, height=720, from_file=True)
    page.wait_for_function("Reveal.isReady()")
    count, faults = page.evaluate("Reveal.getTotalSlides()"), {}
    for number in range(count):
        assert page.evaluate("Reveal.getSlidePastCount()") == number
        for _ in range(page.locator("section.present:not(.stack) .fragment").count()):
            page.keyboard.press("Space")
        if found := page.evaluate(FAULTS):
            faults[number + 1, page.evaluate(HEADING)] = found
        page.keyboard.press("Space")
    assert count > 30 and faults == {}


def test_a_live_figure_waits_for_its_slide_and_leaves_the_keys_to_the_lecturer(visit):
    page = visit(DECK, height=720, from_file=True)
    page.wait_for_function("Reveal.isReady()")
    figure = page.locator("[data-figure=grid]")
    before = figure.inner_html()
    page.keyboard.press("Space")
    page.wait_for_timeout(500)
    assert figure.inner_html() == before
    page.keyboard.press("Space")
    figure.get_by_text("Caught at once").wait_for()
    figure.get_by_role("slider", name="Ramp").click()
    page.wait_for_function("document.activeElement === document.body")
    page.keyboard.press("Space")
    assert page.evaluate("Reveal.getSlidePastCount()") == 3


@pytest.mark.parametrize("from_file", [False, True], ids=["served", "from a file"])
def test_the_speaker_sees_the_notes_with_their_maths(visit, from_file):
    page = visit(DECK, from_file=from_file)
    # The speaker's window gets a copy of the notes, so their maths must have been set by then.
    page.wait_for_function("Reveal.isReady() && document.querySelector('.notes mjx-container')")
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    notes = opened.value.locator(".speaker-controls-notes .value")
    notes.get_by_text("Space goes forward").wait_for()
    page.keyboard.press("Space")
    notes.get_by_text(re.compile(r"\d+ minutes")).wait_for()
    notes.locator("mjx-container svg").first.wait_for(state="visible")
    assert "\\(" not in notes.inner_text()


def test_the_folder_works_without_the_site(browser, site, tmp_path):
    shutil.copytree(site / "slides", tmp_path / "slides")
    with browser.new_context(offline=True) as context:
        page, failed = context.new_page(), []
        page.on("requestfailed", lambda request: failed.append(request.url))
        page.goto((tmp_path / DECK).as_uri())
        page.wait_for_function("Reveal.isReady() && document.querySelector('mjx-container')")
    assert failed == []


def test_the_teaching_page_leads_to_the_slides(visit):
    page = visit("book/teaching.html")
    page.locator(f"article a[href$='{DECK}']").first.click()
    page.get_by_role("heading", name="Seeing the unobservable").wait_for()

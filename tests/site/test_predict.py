"""A prediction's answer is folded, and unfolds with no script, by keyboard, on a phone."""


def test_an_answer_unfolds_by_keyboard_without_javascript(browser, site):
    phone = {"width": 375, "height": 800}
    with browser.new_context(java_script_enabled=False, viewport=phone) as context:
        page = context.new_page()
        for path in sorted(site.glob("book/0[1-8]_*.html")):
            page.goto(path.as_uri())
            questions = page.locator(".predict").all()
            assert len(questions) == 2, path.name
            for question in questions:
                verdict = question.locator("details strong").first
                assert question.is_visible() and not verdict.is_visible()
                question.locator("summary").press("Enter")
                assert verdict.is_visible()


def test_no_subsection_heading_outweighs_a_sections(visit):
    page = visit("book/05_concentration.html")
    weight = "heading => Number(getComputedStyle(heading).fontWeight)"
    h2, h3 = (page.locator(f"article {tag}").first.evaluate(weight) for tag in ("h2", "h3"))
    assert h3 <= h2

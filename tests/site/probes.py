"""What several of the browser tests ask of a page."""

PHONE = 375
PROSE = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll('pre, code, script, style, mjx-container').forEach(e => e.remove());
    return copy.textContent;
}"""
RAW_MARKUP = r"\$|\\[A-Za-z(\[]|:::|\{[a-z:]+\}|\*\*\w|``|\| ?:?(?:---|—)"


def settle(page):
    page.evaluate(
        "async () => { for (let k = 0; k < 4; k++) await new Promise(requestAnimationFrame); }"
    )

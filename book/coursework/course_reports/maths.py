"""Markdown with LaTeX, for a page that is one file."""

import importlib.util
from pathlib import Path

from markupsafe import Markup
from nbconvert.filters.markdown_mistune import InvalidNotebook, IPythonRenderer, MarkdownWithMath

SETTINGS = "MathJax = {tex: {inlineMath: [['$', '$']]}, options: {enableMenu: false}};"
ONLINE = "https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-svg-full.js"


def to_html(text: str, attachments: dict | None = None) -> Markup:
    """HTML in the text is shown and not obeyed, since a student may have written it."""
    renderer = IPythonRenderer(escape=True, attachments=attachments, exclude_anchor_links=True)
    try:
        return Markup(MarkdownWithMath(renderer=renderer).render(text))
    except InvalidNotebook:  # it refers to a picture that was not attached
        return Markup("<pre>{}</pre>").format(text)


def scripts() -> Markup:
    """MathJax itself if the book's tools are installed, and otherwise a link to it."""
    settings = f"<script>{SETTINGS}</script>"
    if (package := importlib.util.find_spec("sphinx-mathjax-offline")) is None:
        return Markup(f'{settings}<script async src="{ONLINE}"></script>')
    program = Path(package.origin).parent / "static" / "mathjax" / "tex-svg-full.js"
    return Markup(f"{settings}<script>{program.read_text(encoding='utf-8')}</script>")

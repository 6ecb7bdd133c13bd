"""The Sphinx extension for live figures, which book/contributing.md describes.

A figure's data stand in its page, since a page that is opened from a file may fetch nothing.
"""

import json
import re
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from book._tools.live_data import FIGURES

STYLES = "live/live.css"
_SHARED = ["numerics", "drawing", "figure"]
_EARLY = 150  # as a script's priority: ahead of MathJax, whose megabyte a figure need not wait for


def scripts(names: list[str]) -> list[str]:
    """The scripts that these figures need, in the order in which they must run."""
    return [f"live/{name}.js" for name in [*_SHARED, *dict.fromkeys(names)]]


def opening(name: str, replaces: str | None = None) -> str:
    """A figure's markup, up to its caption. It stays hidden unless its script runs."""
    data = json.dumps(FIGURES[name](), separators=(",", ":"), allow_nan=False, ensure_ascii=False)
    still = f' data-replaces="{replaces}"' if replaces else ""
    return (
        f'<figure class="live" data-figure="{name}"{still} hidden>'
        f'<script type="application/json">{data}</script>'
    )


CLOSING = '<form autocomplete="off"></form></figure>'


class Live(SphinxDirective):
    """A live figure, whose content says what to look for. Print has neither."""

    required_arguments = 1
    has_content = True
    option_spec = {"replaces": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        [name] = self.arguments
        if name not in FIGURES:
            raise self.error(f"there is no live figure {name}, only {', '.join(FIGURES)}")
        parts = [_html(opening(name, self.options.get("replaces")))]
        if self.content:
            parts += [_html("<figcaption>"), *self.parse_content_to_nodes(), _html("</figcaption>")]
        return [addnodes.only("", *parts, _html(CLOSING), expr="format_html")]


def _html(markup: str) -> nodes.raw:
    return nodes.raw("", markup, format="html")


def add_files(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    if names := re.findall(r'<figure class="live" data-figure="(\w+)"', context.get("body", "")):
        app.add_css_file(STYLES)
        for script in scripts(names):
            app.add_js_file(script, priority=_EARLY, loading_method="defer")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("live", Live)
    app.connect("html-page-context", add_files)
    return {"parallel_read_safe": True}

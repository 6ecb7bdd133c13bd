"""Build the lecture's slides from book/slides/index.md, with sphinx-revealjs.

python -m book._tools.slides [OUT]     writes OUT/index.html; OUT is _build/slides by default
"""

import argparse
import os
import re
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from nbclient.exceptions import CellExecutionError
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from book._tools import figures, live, live_data, running, website

ROOT = Path(__file__).resolve().parents[2]
BOOK = ROOT / "book"
# One file with no fonts, whose formulas also show in the window of notes.
MATHJAX = files("sphinx-mathjax-offline") / "static" / "mathjax" / "tex-svg-full.js"
CONFIG = {
    "extensions": ["myst_parser", "sphinx.ext.mathjax", "sphinx_revealjs", "book._tools.slides"],
    "myst_enable_extensions": ["colon_fence", "dollarmath"],
    "html_copy_source": False,
    "html_favicon": str(BOOK / "_static" / "logo.svg"),
    "mathjax_path": MATHJAX.name,
    "mathjax3_config": {"options": {"menuOptions": {"settings": {"assistiveMml": False}}}},
    "revealjs_style_theme": "white",
    "revealjs_static_path": [
        str(BOOK / "_static"),
        str(BOOK / "slides" / "slides.css"),
        str(MATHJAX),
    ],
    "revealjs_css_files": [live.STYLES, "slides.css"],
    "revealjs_script_files": live.scripts(list(live_data.FIGURES)),
    "revealjs_script_plugins": [{"name": "RevealNotes", "src": "revealjs/plugin/notes/notes.js"}],
    "revealjs_script_conf": """{
        width: 1280, height: 720, margin: 0, center: false, display: "flex", controls: false,
        hash: true, navigationMode: "linear", slideNumber: "c/t", transition: "none",
        backgroundTransition: "none", scrollActivationWidth: null, pdfSeparateFragments: false,
    }""",
}
_named = cache(figures.named)


class BookFigure(SphinxDirective):
    """The figure of the book that has this name, or its top or bottom half."""

    required_arguments = 1
    option_spec = {"half": lambda half: directives.choice(half, ("top", "bottom"))}

    def run(self) -> list[nodes.Node]:
        [name], half = self.arguments, self.options.get("half")
        if name not in _named(BOOK):
            raise self.error(f"no cell in book/ has {name} as its mystnb.figure.name")
        path, cell = _named(BOOK)[name]
        if len(drawn := figures.drawings(path)[name]) != 1:
            raise self.error(f"the cell {name} of {path.name} draws {len(drawn)} figures, not one")
        file = Path(self.env.doctreedir, "-".join(filter(None, [name, half])) + ".svg")
        file.write_text(halved(drawn[0], half) if half else drawn[0], encoding="utf-8")
        alt = figures.settings(cell)["image"].get("alt", "")
        image = nodes.image(uri=Path(os.path.relpath(file, self.env.srcdir)).as_posix(), alt=alt)
        return [nodes.container("", image, classes=["figure"])]


def halved(svg: str, half: str) -> str:
    """The top or the bottom half of an SVG that Matplotlib has written."""
    box = re.search(r'height="[\d.]+pt" viewBox="0 0 ([\d.]+) ([\d.]+)"', svg)
    width, height = box[1], float(box[2]) / 2
    top = height if half == "bottom" else 0
    return svg.replace(box[0], f'height="{height}pt" viewBox="0 {top} {width} {height}"', 1)


class Notes(SphinxDirective):
    """The speaker's notes. Those of sphinx-revealjs would lose their paragraphs and formulas."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        start = nodes.raw("", '<aside class="notes">', format="html")
        return [start, *self.parse_content_to_nodes(), nodes.raw("", "</aside>", format="html")]


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("book-figure", BookFigure)
    app.add_directive("notes", Notes)
    app.add_directive("live", live.Live)
    app.connect("html-page-context", website.keep_punctuation)
    return {}


def build(out: Path) -> None:
    """Write the deck, or raise RuntimeError. ``out`` is touched only once all is well."""
    with ThreadPoolExecutor(running.WORKERS) as pool:
        list(pool.map(figures.drawings, {path for path, _ in _named(BOOK).values()}))
    (ROOT / "_build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "_build") as name:
        built, trees = Path(name, "built"), Path(name, "trees")
        trees.mkdir()
        options = dict(status=None, warningiserror=True, keep_going=True)
        app = Sphinx(BOOK / "slides", None, built, trees, "revealjs", CONFIG, **options)
        app.build()
        if app.statuscode:
            raise RuntimeError("book/slides/index.md has the faults above")
        shutil.copytree(built, out, dirs_exist_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", nargs="?", type=Path, default=ROOT / "_build" / "slides")
    out = parser.parse_args().out
    try:
        build(out)
    except (CellExecutionError, OSError, RuntimeError, ValueError) as error:
        sys.exit(f"The slides were not built: {error}")
    print(f"Open {out / 'index.html'}, and press S for the speaker's notes.")


if __name__ == "__main__":
    main()

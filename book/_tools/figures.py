"""Run a notebook, and keep the figures that have a name as SVG, for the slides.

They are kept in _build/figures for as long as the notebook's code, the recorded results and the
library stay as they are. So a slide's words can be changed without running a chapter again.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import matplotlib
import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from book._tools import kernels
from book._tools.cells import code_cells

SVG = "image/svg+xml"
# These two cells go round a cell that draws a named figure. Saving can change a figure's layout.
# So the PNG is saved first, as the notebook would save it. And saving hands a figure that was laid
# out by hand to the default layout engine, so there must be no default just then.
START_SVG = """\
%config InlineBackend.figure_formats = []
def _png_then_svg(figure):
    from IPython.core.pylabtools import print_figure
    from matplotlib import rc_context

    with rc_context({"figure.constrained_layout.use": False}):
        png = print_figure(figure, "png", base64=True)
        return {"image/png": png, "image/svg+xml": print_figure(figure, "svg")}

_bundles = get_ipython().display_formatter.mimebundle_formatter
_bundles.for_type("matplotlib.figure.Figure", _png_then_svg)"""
STOP_SVG = """\
_bundles.pop("matplotlib.figure.Figure", None)
%config InlineBackend.figure_formats = ["png"]"""


def settings(cell: NotebookNode) -> dict[str, dict[str, str]]:
    return {"figure": {}, "image": {}} | cell.metadata.get("mystnb", {})


def name_of(cell: NotebookNode) -> str | None:
    return settings(cell)["figure"].get("name")


def named(book: Path) -> dict[str, tuple[Path, NotebookNode]]:
    """The notebook and the cell of each figure that has a name."""
    found: dict[str, tuple[Path, NotebookNode]] = {}
    for path in sorted(book.glob("*.ipynb")):
        for cell in filter(name_of, code_cells(nbformat.read(path, as_version=4))):
            if (name := name_of(cell)) in found:
                raise ValueError(f"{found[name][0].name} and {path.name} both have a {name}")
            found[name] = path, cell
    return found


def _store(path: Path) -> tuple[Path, str]:
    """Where a notebook's figures are kept, and a digest of all that they are drawn from."""
    root = path.parents[1]
    cells = [(cell.source, name_of(cell)) for cell in code_cells(nbformat.read(path, as_version=4))]
    digest = hashlib.sha256(json.dumps([cells, matplotlib.__version__]).encode())
    for source in sorted([*root.glob("svdlib/**/*.py"), *root.glob("book/results/*")]):
        digest.update(source.read_bytes())
    return root / "_build" / "figures" / f"{path.stem}.json", digest.hexdigest()


def record_of(path: Path) -> Path | None:
    """Where recording.py leaves the outputs of this very code, if SVDLIB_RUNS asks it to."""
    folder = os.environ.get("SVDLIB_RUNS")
    return Path(folder, f"{path.stem}-{_store(path)[1]}.json") if folder else None


def write_json(path: Path, value: Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_suffix(".part")  # an interrupted build must not leave half a file
    scratch.write_text(json.dumps(value), encoding="utf-8")
    scratch.replace(path)


def _execute(notebook: NotebookNode, folder: Path, timeout: int) -> None:
    cells, notebook.cells = notebook.cells, []
    for cell in cells:
        if name_of(cell):
            notebook.cells += [new_code_cell(START_SVG), cell, new_code_cell(STOP_SVG)]
        else:
            notebook.cells.append(cell)
    kernels.execute(notebook, folder, timeout)
    notebook.cells = cells


def run(path: Path, timeout: int) -> NotebookNode:
    """The notebook with new outputs. Its named figures are drawn twice, and the SVG is kept."""
    store, digest = _store(path)
    notebook, record = nbformat.read(path, as_version=4), record_of(path)
    if record and record.exists():
        recorded = nbformat.from_dict(json.loads(record.read_text(encoding="utf-8")))
        for cell, outputs in zip(code_cells(notebook), recorded, strict=True):
            cell.outputs = outputs
    else:
        _execute(notebook, path.parent, timeout)
    drawn = {
        name_of(cell): [out.data.pop(SVG) for out in cell.outputs if SVG in out.get("data", {})]
        for cell in filter(name_of, code_cells(notebook))
    }
    write_json(store, {digest: drawn})
    return notebook


def drawings(path: Path, timeout: int = 300) -> dict[str, list[str]]:
    """What each named cell of a notebook draws. The notebook runs only if it must."""
    store, digest = _store(path)
    if not store.exists() or digest not in json.loads(store.read_text(encoding="utf-8")):
        print(f"Running {path.name} for its figures", flush=True)
        run(path, timeout)
    return json.loads(store.read_text(encoding="utf-8"))[digest]

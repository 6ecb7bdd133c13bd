"""Keeping a figure for the slides leaves it laid out as its notebook has it."""

import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from book._tools import figures, kernels

STYLE = "import matplotlib.pyplot as plt\nfrom svdlib import plots\nplots.use_style()"
BY_HAND = """\
fig, ax = plt.subplots(figsize=(4, 2), layout="none")
fig.subplots_adjust(right=0.5)
plt.show()"""
AUTOMATIC = """\
fig, axes = plt.subplots(1, 2, figsize=(4, 2))
fig.colorbar(axes[0].imshow([[0, 1]]))
plt.show()"""


def named(source, name):
    return new_code_cell(source, metadata={"mystnb": {"figure": {"name": name}}})


def pictures(notebook):
    return [out.data["image/png"].strip() for cell in notebook.cells for out in cell.outputs]


def test_the_site_and_the_slides_get_the_notebooks_layout(tmp_path):
    cells = [new_code_cell(STYLE), named(BY_HAND, "by-hand"), named(AUTOMATIC, "automatic")]
    notebook = new_notebook(cells=[*cells, new_code_cell(AUTOMATIC)])
    path = tmp_path / "book" / "one.ipynb"
    path.parent.mkdir()
    nbformat.write(notebook, path)

    on_site = pictures(figures.run(path, timeout=300))
    kernels.execute(notebook, path.parent)
    in_notebook = pictures(notebook)
    assert [a == b for a, b in zip(on_site, in_notebook, strict=True)] == [True] * 3

    # Axes that end halfway across 4 inches, with their labels, are about 2 inches wide.
    [svg] = figures.drawings(path)["by-hand"]
    assert float(re.search(r'width="([\d.]+)pt"', svg)[1]) / 72 == pytest.approx(2.1, abs=0.2)

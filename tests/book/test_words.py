"""A chapter can be read in one sitting."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from book._tools.notebooks import with_captions
from book._tools.words import BOOK, visible_words

ONE_SITTING = 5_000
CHAPTERS = sorted(BOOK.glob("[0-9]*.ipynb"))


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_fits_one_sitting(path):
    assert visible_words(nbformat.read(path, 4)) <= ONE_SITTING


def test_prose_solutions_and_unfolded_code_count():
    prose = new_markdown_cell("# Two meters\n\nThey agree.")
    solution = new_markdown_cell(":::{solution} ex-one\n:class: dropdown\nIt is $w$.\n:::")
    code = new_code_cell("w = 16", outputs=[new_output("stream", text="not counted")])
    assert visible_words(new_notebook(cells=[prose, solution, code])) == 5 + 8 + 3


@pytest.mark.parametrize("tag", ["hide-input", "hide-cell", "remove-cell"])
def test_of_a_folded_figure_only_the_caption_counts_and_only_once(tag):
    metadata = {"tags": [tag], "mystnb": {"figure": {"caption": "The peak rises."}}}
    cells = with_captions([new_code_cell("plt.plot(t, sigma)", metadata=metadata)])
    assert visible_words(new_notebook(cells=cells)) == 3

"""The pytest plugin that lets one run of a chapter serve both nbval and the site.

It is on when SVDLIB_RUNS names a folder. Once all of a chapter's cells have passed, their outputs
are left there, and a build with the same setting takes them in place of running the chapter.
"""

from collections.abc import Generator
from pathlib import Path

import pytest
from nbformat import NotebookNode
from nbval.plugin import IPyNbCell

from book._tools import figures
from book._tools.cells import code_cells

_RECORD = pytest.StashKey[Path]()
_OUTPUTS = pytest.StashKey[list[list[NotebookNode]]]()


def _run_unseen(item: IPyNbCell, code: str) -> None:
    kernel = item.parent.kernel
    kernel.await_reply(kernel.execute_cell_input(code, allow_stdin=False))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    if not isinstance(item, IPyNbCell) or item.path.parent.name != "book":
        return (yield)
    chapter, for_slides = item.parent, figures.name_of(item.cell)
    if _RECORD not in chapter.stash:
        chapter.stash[_RECORD], chapter.stash[_OUTPUTS] = figures.record_of(item.path), []
        chapter.skip_compare += (figures.SVG,)
    if for_slides:
        _run_unseen(item, figures.START_SVG)
    try:
        yield  # raises if the cell fails, and the record is then never complete
    finally:
        if for_slides and chapter.kernel.is_alive():
            _run_unseen(item, figures.STOP_SVG)
    outputs = chapter.stash[_OUTPUTS]
    outputs.append(item.test_outputs)
    if len(outputs) == len(code_cells(chapter.nb)):
        figures.write_json(chapter.stash[_RECORD], outputs)

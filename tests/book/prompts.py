"""Which "Try this" prompts are followed, and what must come of following one."""

import os

from book._tools import cells, labels, plain

BOOK = plain.ROOT / "book"
CHAPTERS = ["intro", *sorted(path.stem for path in BOOK.glob("[0-9]*.ipynb"))]


def prompts_to_follow(name):
    prompts = cells.prompts(labels.read_page(BOOK / f"{name}.ipynb"))
    assert prompts, f"{name} has no prompt"
    return prompts if os.environ.get("SVDLIB_ALL_PROMPTS") else prompts[:1]


def outputs(notebook):
    return [output for cell in cells.code_cells(notebook) for output in cell.outputs]


def figures(notebook):
    found = (output.get("data", {}).get("image/png") for output in outputs(notebook))
    return {figure.strip() for figure in found if figure}


def check_the_effect(prompt, copy, changed):
    assert figures(changed) - figures(copy), f"{prompt} changes no figure"
    warnings = [out.text for out in outputs(changed) if out.get("name") == "stderr"]
    assert not warnings, f"{prompt} leads to {warnings}"

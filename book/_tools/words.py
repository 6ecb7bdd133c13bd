"""Count the words that a reader sees in a chapter: prose, solutions, captions and unfolded code.

python -m book._tools.words [FILE ...]   counts notebooks or their drafts; by default, every chapter

A word is whatever stands between spaces, so formulas and markup count too, and the count errs high.
Folded code, checks and what the cells print do not count.
"""

import argparse
from pathlib import Path

import jupytext
from nbformat import NotebookNode

from book._tools.cells import tags

BOOK = Path(__file__).resolve().parents[1]
OUT_OF_SIGHT = {"hide-input", "hide-cell", "remove-cell"}


def visible_words(notebook: NotebookNode) -> int:
    texts = [cell.source for cell in notebook.cells if not tags(cell) & OUT_OF_SIGHT]
    figures = [cell.metadata.get("mystnb", {}).get("figure", {}) for cell in notebook.cells]
    texts += [figure.get("caption", "") for figure in figures]
    return sum(len(text.split()) for text in texts)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*", type=Path)
    total = 0
    for path in parser.parse_args().files or sorted(BOOK.glob("[0-9]*.ipynb")):
        if not path.is_file():
            parser.error(f"there is no {path}")
        count = visible_words(jupytext.read(path))
        total += count
        print(f"{count:7,}  {path.name}")
    print(f"{total:7,}  in all")


if __name__ == "__main__":
    main()

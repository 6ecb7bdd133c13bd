"""The Sphinx extension that numbers each chapter by its file, and not by its place in the contents.

Chapter 14 follows Chapter 11 in the contents, and the optional Chapters 12 and 13 come after it.
"""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from book._tools.labels import chapter_in_name


def renumber(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Correct the numbers that Sphinx has just given, and return the pages to write again."""
    changed = []
    for page, headings in env.toc_secnumbers.items():
        chapter = chapter_in_name(page)
        if chapter is None or headings[""] == (chapter,):
            continue
        # Figures, theorems, exercises and equations each have a table, as the headings do.
        for table in [headings, *env.toc_fignumbers.get(page, {}).values()]:
            table.update({key: (chapter, *old[1:]) for key, old in table.items() if old})
        for node in [env.titles[page], *env.tocs[page].findall(nodes.reference)]:
            if node.get("secnumber"):
                node["secnumber"] = [chapter, *node["secnumber"][1:]]
        changed.append(page)
    return changed


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("env-get-updated", renumber, priority=600)  # after Sphinx's own numbering
    return {"parallel_read_safe": True}

"""The parts of a problem set, and what one student has earned in each."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader.api import Grade, SubmittedNotebook

HEADING = re.compile(r"## (Part \w+\.?.*?)(?: \(\d+ marks.*\))?$", re.MULTILINE)


@dataclass
class Part:
    title: str
    cells: list[str] = field(default_factory=list)  # the grade id of each of the handout's cells
    grades: list[Grade] = field(default_factory=list)

    @property
    def marks(self) -> float:
        return sum(grade.score for grade in self.grades)

    @property
    def out_of(self) -> float:
        return sum(grade.max_score for grade in self.grades)

    @property
    def unmarked(self) -> float:
        """How many marks still wait for the marker."""
        return sum(grade.max_score for grade in self.grades if is_waiting(grade))


def is_waiting(grade: Grade) -> bool:
    return grade.auto_score is None and grade.manual_score is None


def grade_id(cell: NotebookNode) -> str | None:
    return cell.metadata.get("nbgrader", {}).get("grade_id")


def read_handout(course: Path, work: SubmittedNotebook) -> NotebookNode:
    return nbformat.read(course / "release" / work.assignment.name / f"{work.name}.ipynb", 4)


def parts_of(handout: NotebookNode, work: SubmittedNotebook) -> list[Part]:
    """The handout, cut at its headings. The first piece is whatever stands before Part 1."""
    grades, parts = {grade.name: grade for grade in work.grades}, [Part("Setting up")]
    for cell in handout.cells:
        if cell.cell_type == "markdown" and (heading := HEADING.match(cell.source)):
            parts.append(Part(heading[1]))
        if name := grade_id(cell):
            parts[-1].cells.append(name)
        if name in grades:
            parts[-1].grades.append(grades[name])
    return parts

"""Put each file in its place in the course, and keep a record of where it went."""

import csv
import itertools
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import nbformat

from book._tools.collect import content, export

LEDGER = "collected.csv"
FILED, KNOWN, ASIDE, LEFT = "filed", "already filed", "set aside", "left in the export"
LATE = "Canvas marks it late"  # the mark sheet looks for these words


class Entry(NamedTuple):
    file: str
    student: str
    participant: str
    assignment: str
    outcome: str
    path: str
    note: str


def collect(source: Path, course: Path) -> list[Entry]:
    """File an export's notebooks under ``submitted``, and all else under ``set_aside``."""
    source, course = source.expanduser().resolve(), course.expanduser().resolve()
    handouts = {p.stem: nbformat.read(p, 4) for p in sorted(course.glob("release/*/*.ipynb"))}
    if not handouts:
        raise ValueError(f"{course} has no released set: is it the course's folder?")
    if course.is_relative_to(source):
        raise ValueError(f"{source} holds the course itself: give the export alone")
    files = export.files(source)
    if not files:
        raise ValueError(f"{source} is empty")
    works = [content.recognise(file.data, handouts) for file in files]
    owners = export.owners(files, [work.name for work in works], list(handouts))
    earlier = read_ledger(course)
    sets = sets_of(files, works, list(handouts))
    students = student_ids(owners, sets, earlier)

    entries, authors = [], {}
    # Of one student's several notebooks, the first is filed: the fullest, and then the latest.
    for file, work, owner, student, name in sorted(
        zip(files, works, owners, students, sets, strict=True),
        key=lambda item: (-len(item[1].answers), -item[0].changed),
    ):
        outcome, path, note = place(file, work, student, course)
        notes = [note, LATE if owner and owner.late else ""]
        if outcome in (FILED, KNOWN):
            author = authors.setdefault(work.answers, student)
            notes.insert(0, work.note)
            if work.answers and author != student:
                notes.append(f"its answers are the same as {author}'s")
        where = path.relative_to(course).as_posix() if path else ""
        number, remarks = owner.participant if owner else "", "; ".join(filter(None, notes))
        entries.append(Entry(str(file), student, number, name, outcome, where, remarks))
    entries.sort()
    with (course / LEDGER).open("a", encoding="utf-8", errors="replace", newline="") as ledger:
        header = [] if ledger.tell() else [Entry._fields]
        csv.writer(ledger).writerows(header + [e for e in entries if e not in earlier])
    return entries


def sets_of(files: list[export.File], works: list[content.Work], names: list[str]) -> list[str]:
    """The set that each file was handed in for, or "" if nothing tells.

    A PDF or a damaged notebook is for the export's only set, or else for the set in its name.
    """
    exported = {work.name for work in works if work.name}

    def guess(file: export.File) -> str:
        likely = exported if len(exported) == 1 else {name for name in names if name in str(file)}
        return min(likely) if len(likely) == 1 else ""

    return [work.name or guess(file) for file, work in zip(files, works, strict=True)]


def read_ledger(course: Path) -> list[Entry]:
    if not (course / LEDGER).exists():
        return []
    with (course / LEDGER).open(encoding="utf-8-sig", errors="replace", newline="") as ledger:
        rows = [row for row in csv.reader(ledger) if row]
    if any(len(row) != len(Entry._fields) for row in rows):
        raise ValueError(f"{course / LEDGER} has been edited: it needs {', '.join(Entry._fields)}")
    return [Entry(*row) for row in rows[1:]]


def student_ids(
    owners: list[export.Owner | None], sets: list[str], earlier: list[Entry]
) -> list[str]:
    """Moodle numbers a student anew for each set, so its number serves only to part namesakes."""
    known, numbers = {}, defaultdict(set)
    for entry in earlier:
        if entry.participant and entry.assignment:
            name = entry.student.removesuffix(f"_{entry.participant}")
            known[name, entry.participant] = entry.student
            numbers[name.casefold(), entry.assignment].add(entry.participant)
    for owner, assignment in zip(owners, sets, strict=True):
        if owner and owner.participant and assignment:
            numbers[owner.name.casefold(), assignment].add(owner.participant)
    shared = {name for (name, _), seen in numbers.items() if len(seen) > 1}

    def identify(owner: export.Owner) -> str:
        numbered = owner.participant and owner.name.casefold() in shared
        name = f"{owner.name}_{owner.participant}" if numbered else owner.name
        return known.get((owner.name, owner.participant), name)

    return [identify(owner) if owner else "" for owner in owners]


def place(
    file: export.File, work: content.Work, student: str, course: Path
) -> tuple[str, Path | None, str]:
    """Write one file, over no other. Returns the outcome, the place and the reason."""
    if file.fault:
        return LEFT, None, file.fault
    if not work.name:
        reason = work.note
    elif ".ipynb_checkpoints" in file.parts:
        reason = "it is Jupyter's automatic backup"
    elif not student:
        reason = "its name does not say whose it is"
    else:
        path = course / "submitted" / student / work.name / f"{work.name}.ipynb"
        if write_new(path, work.data):
            return FILED, path, ""
        if path.read_bytes() == work.data:
            return KNOWN, path, ""
        reason = f"it is a duplicate: {student} has a different {work.name} filed"
    name = Path(export.safe(file.parts[-1]) or "file")
    for copy in itertools.count(1):
        path = course / "set_aside" / (student or "unknown")
        path /= name if copy == 1 else f"{name.stem}_{copy}{name.suffix}"
        if write_new(path, file.data) or path.read_bytes() == file.data:
            return ASIDE, path, reason


def write_new(path: Path, data: bytes) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(data)
    except FileExistsError:
        return False
    return True

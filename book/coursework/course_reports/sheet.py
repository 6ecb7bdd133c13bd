"""marks.csv: a row for every student and set, in which only a mark of zero looks like zero."""

import csv
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from nbgrader.api import Assignment, Gradebook, MissingEntry, SubmittedAssignment
from nbgrader.plugins import CsvExportPlugin

from course_reports.parts import Part, parts_of, read_handout

SHEET, LEDGER = "marks.csv", "collected.csv"
COLUMNS = ["set", "student", "status", "late", "total", "so_far", "unmarked", "out_of"]
MARKED, UNMARKED = "marked", "not yet marked"
ABSENT, NO_NOTEBOOK = "not handed in", "no notebook"
LATE = "Canvas marks it late"  # as the ledger has it


class Upload(NamedTuple):
    """A line of the ledger that collection keeps."""

    file: str
    assignment: str  # "" if nothing told which set it is for
    path: str
    late: bool
    remarks: list[str]

    @property
    def filed(self) -> bool:
        return self.path.startswith("submitted/")


@dataclass
class Row:
    status: str
    late: bool = False
    parts: list[Part] = field(default_factory=list)
    penalty: float = 0
    notes: list[str] = field(default_factory=list)

    def cells(self) -> dict[str, str]:
        notes = "; ".join(dict.fromkeys(self.notes))
        cells = {"status": self.status, "late": "late" if self.late else "", "notes": notes}
        if self.parts:
            marks = max(0, sum(part.marks for part in self.parts) - self.penalty)
            cells["so_far"] = f"{marks:g}"
            cells["total"] = cells["so_far"] if self.status == MARKED else ""
            cells["unmarked"] = f"{sum(part.unmarked for part in self.parts):g}"
        for number, part in enumerate(self.parts, start=1):
            cells[f"part_{number}"] = "?" if part.unmarked else f"{part.marks:g}"
        return cells


def read_uploads(course: Path) -> dict[str, list[Upload]]:
    """What each student has sent."""
    uploads = defaultdict(list)
    if (course / LEDGER).exists():
        with (course / LEDGER).open(encoding="utf-8-sig", errors="replace", newline="") as ledger:
            for line in csv.DictReader(ledger):
                notes = line["note"].split("; ")
                remarks = [note for note in notes if note not in ("", LATE)]
                upload = Upload(
                    line["file"], line["assignment"], line["path"], LATE in notes, remarks
                )
                uploads[line["student"]].append(upload)
    uploads.pop("", None)  # nobody's
    return uploads


def sources_of(notebook: Path, uploads: list[Upload], course: Path) -> list[Upload]:
    """The uploads that a notebook came from. One that was set aside may have been accepted."""
    aside = [upload for upload in uploads if upload.path and not upload.filed]
    kept = [upload for upload in aside if (course / upload.path).is_file()]
    accepted = [u for u in kept if (course / u.path).read_bytes() == notebook.read_bytes()]
    return accepted or [upload for upload in uploads if upload.filed]


def marked_row(submission: SubmittedAssignment, course: Path) -> Row:
    pieces = [
        p for work in submission.notebooks for p in parts_of(read_handout(course, work), work)
    ]
    parts, penalty = [part for part in pieces if part.grades], submission.late_submission_penalty
    return Row(
        status=UNMARKED if any(part.unmarked for part in parts) else MARKED,
        late=submission.total_seconds_late > 0,
        parts=parts,
        penalty=penalty,
        notes=[f"less {penalty:g} for lateness"] if penalty else [],
    )


def row_of(student: str, name: str, sent: list[Upload], book: Gradebook, course: Path) -> Row:
    uploads = [upload for upload in sent if upload.assignment == name]
    notebook = next((course / "submitted" / student / name).glob("*.ipynb"), None)
    counted = sources_of(notebook, uploads, course) if notebook else uploads
    try:
        submission = book.find_submission(name, student)
    except MissingEntry:
        submission = None
    # A notebook that crashed is in the gradebook, but nbgrader has kept no result of it.
    if submission and (course / "autograded" / student / name).exists():
        row = marked_row(submission, course)
    elif notebook:
        row = Row(UNMARKED, notes=["its tests have not run, or it crashed them"])
    elif uploads:
        row = Row(NO_NOTEBOOK)
    else:
        unplaced = [upload for upload in sent if not upload.assignment]
        return Row(ABSENT, notes=[f"but see {describe(u)}, whose set is unknown" for u in unplaced])
    row.late |= bool(counted) and all(upload.late for upload in counted)
    for upload in uploads:
        if upload.filed:
            row.notes += upload.remarks if upload in counted else []
        elif not (notebook and upload in counted):
            row.notes.append(f"see {describe(upload)}: {', '.join(upload.remarks)}")
    return row


def describe(upload: Upload) -> str:
    return (upload.path or upload.file) + (" (late)" if upload.late else "")


def lines_of(
    assignment: Assignment, uploads: dict[str, list[Upload]], book: Gradebook, course: Path
) -> list[dict[str, str]]:
    lines = []
    for student in sorted((student.id for student in book.students), key=str.casefold):
        row = row_of(student, assignment.name, uploads.get(student, []), book, course)
        who = {"set": assignment.name, "student": student, "out_of": f"{assignment.max_score:g}"}
        lines.append(who | row.cells())
    return lines


class GradesAndMarkSheet(CsvExportPlugin):
    """nbgrader's own grades.csv, and the mark sheet. Both list everyone who has sent anything."""

    def export(self, gradebook: Gradebook) -> None:
        course = Path(self.parent.coursedir.root)
        uploads = read_uploads(course)
        for student in {*uploads, *(path.parent.name for path in course.glob("submitted/*/*"))}:
            gradebook.update_or_create_student(student)
        super().export(gradebook)

        sets = sorted(gradebook.assignments, key=lambda assignment: assignment.name)
        lines = [line for each in sets for line in lines_of(each, uploads, gradebook, course)]
        parts = dict.fromkeys(key for line in lines for key in line if key.startswith("part_"))
        # Excel needs the byte-order mark, to read names that are not ASCII.
        with (course / SHEET).open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, [*COLUMNS, *parts, "notes"])
            writer.writeheader()
            writer.writerows(lines)
        self.log.info("The mark sheet is %s", course / SHEET)

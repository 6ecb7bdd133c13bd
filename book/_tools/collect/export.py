"""The files of an export, and whose they are."""

import io
import re
import time
import unicodedata
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

LARGEST = 200 * 2**20  # bytes; no notebook is near this, and a zip can claim any size
DEEPEST = 2  # zips within the export: the export's own in a folder, and a student's in that
LITTER = re.compile(r"__MACOSX|\.DS_Store|\._.*|Thumbs\.db|desktop\.ini")
# Moodle: NAME_PARTICIPANT_assignsubmission_PLUGIN, as a folder or before the file's own name.
MOODLE = re.compile(r"(?P<name>.+?)(?:_(?P<number>\d+))?_assignsubmission_.*")
# Canvas: NAME[_LATE]_USER_FILEID_FILE, or [LATE_]anon_CODE_FILEID_FILE when marking is anonymous.
_UPLOAD = r"_(?:\d+_.+|text\.html|link\.html)"
CANVAS = re.compile(
    r"(?:(?P<name>.*?)_)??"
    rf"(?!^\d+_\d+{_UPLOAD})"  # of three numbers at the start, the first is a name
    rf"(?P<late>LATE_|(?<=_)late_|late_(?=anon_))?(?P<number>anon_[a-zA-Z\d]+|\d+){_UPLOAD}"
)


@dataclass(frozen=True)
class File:
    parts: tuple[str, ...]  # its path in the export; a zip counts as a folder
    data: bytes = b""
    changed: float = 0
    fault: str = ""  # why it could not be read

    def __str__(self) -> str:
        return "/".join(self.parts)


@dataclass(frozen=True)
class Owner:
    name: str  # safe as a folder's name
    participant: str = ""  # Moodle's number, which changes from one assignment to the next
    late: bool = False


def files(export: Path) -> list[File]:
    """Everything in a folder or a zip, but for what operating systems leave behind."""
    if export.is_dir():
        found = [file for path in sorted(export.rglob("*")) for file in on_disk(path, export)]
    elif not export.exists():
        raise ValueError(f"there is no {export}")
    elif zipfile.is_zipfile(export):
        found = list(unzipped(export, (), depth=0))
    else:
        raise ValueError(f"{export} is neither a folder nor a whole zip")
    return [file for file in found if not any(map(LITTER.fullmatch, file.parts))]


def on_disk(path: Path, root: Path) -> Iterator[File]:
    parts = path.relative_to(root).parts
    try:
        if path.is_symlink():
            yield File(parts, fault="it is a link, and links are not followed")
        elif path.is_file() and path.stat().st_size > LARGEST:
            yield File(parts, fault="it is too large to be a notebook")
        elif path.is_file():
            yield from opened(File(parts, path.read_bytes(), path.stat().st_mtime), depth=0)
    except OSError as error:
        yield File(parts, fault=f"it cannot be read ({error.strerror})")


def opened(file: File, depth: int) -> Iterator[File]:
    if depth < DEEPEST and file.parts[-1].lower().endswith(".zip"):
        try:
            if inside := list(unzipped(io.BytesIO(file.data), file.parts, depth + 1)):
                yield from inside
                return
        except zipfile.BadZipFile:
            pass
    yield file


def unzipped(source: Path | io.BytesIO, above: tuple[str, ...], depth: int) -> Iterator[File]:
    with zipfile.ZipFile(source) as archive:
        for entry in archive.infolist():
            parts = above + tuple(filter(None, re.split(r"[/\\]", spelling(entry))))
            if entry.is_dir() or parts == above:
                continue
            if entry.file_size > LARGEST:
                yield File(parts, fault="it is too large to be a notebook")
                continue
            try:
                data = archive.read(entry)
            except (RuntimeError, zipfile.BadZipFile, zlib.error, EOFError):
                yield File(parts, fault="it is damaged or locked in its zip")
            else:
                yield from opened(
                    File(parts, data, time.mktime((*entry.date_time, 0, 0, -1))), depth
                )


def spelling(entry: zipfile.ZipInfo) -> str:
    """Many zips hold UTF-8 names and do not say so."""
    try:
        return entry.filename.encode("cp437").decode("utf-8")
    except UnicodeError:
        return entry.filename


def safe(text: str) -> str:
    """A name that suits any file system, nbgrader's patterns and its unquoted CSV."""
    text = unicodedata.normalize("NFC", text)
    kept = (c if c in "-.@" or unicodedata.category(c)[0] in "LMN" else "_" for c in text)
    return re.sub("_+", "_", "".join(kept)).strip("_.-")[-80:]


def exported_by(parts: tuple[str, ...]) -> Owner | None:
    """The owner in a name that Moodle or Canvas wrote."""
    for part in parts:
        if match := MOODLE.fullmatch(part):
            return Owner(safe(match["name"]) or "student", match["number"] or "")
    # Students' own names can look like Canvas's, so these count only at the top.
    if match := CANVAS.fullmatch(parts[0]):
        late = bool(match["late"])
        if late:  # read the name as it would be on time, so that the ID cannot differ
            match = CANVAS.fullmatch(
                parts[0][: match.start("late")] + parts[0][match.end("late") :]
            )
        return Owner(safe(f"{match['name'] or ''}_{match['number']}"), late=late)
    return None


def wrappers(notebooks: list[tuple[tuple[str, ...], str]]) -> set[str]:
    """The folders or zips at the top that are no student's, given each notebook's path and set."""
    below = defaultdict(set)
    for path, name in notebooks:
        if path[1:] and not MOODLE.fullmatch(path[0]) and (owner := exported_by(path[1:])):
            below[path[0], name].add(owner.name)
    if exports := {top for (top, _), students in below.items() if len(students) > 1}:
        return exports
    tops = {path[0] for path, _ in notebooks}
    if len(tops) != 1 or any(len(path) == 1 for path, _ in notebooks):
        return set()
    (top,) = tops
    # A folder named after a date or a course can look like Canvas's, but Canvas writes only files.
    if MOODLE.fullmatch(top) or (CANVAS.fullmatch(top) and top.lower().endswith(".zip")):
        return set()
    several = len(notebooks) > len({name for _, name in notebooks})
    return tops if several or below else set()


def owners(found: list[File], sets: list[str | None], names: list[str]) -> list[Owner | None]:
    """Whose each file is, given the set that it answers and the names of all the sets."""
    paths = [(*(p for p in file.parts[:-1] if p not in names), file.parts[-1]) for file in found]
    while outer := wrappers([(path, name) for path, name in zip(paths, sets, strict=True) if name]):
        paths = [path[1:] if path[0] in outer and path[1:] else path for path in paths]
    exported = [exported_by(path) for path in paths]
    return [
        owner or (None if any(exported) and len(path) == 1 else plain(path, names))
        for owner, path in zip(exported, paths, strict=True)
    ]


def plain(parts: tuple[str, ...], names: list[str]) -> Owner | None:
    """Without an export's names, a student's ID is the name of a folder or of a file."""
    name = re.sub(r"(?i)\.zip$" if parts[1:] else r"(?i)\.ipynb.*|\.\w+$", "", parts[0])
    name = re.sub(
        "|".join([*map(re.escape, names), r"\(\d+\)", r"\bCopy\d*", "Untitled.*"]), "", name
    )
    return Owner(safe(name)) if safe(name) else None

"""Compressed files and zip archives."""

import copy
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from svdlib.reading.request import Request, check_bytes, listed

_NO_TABLE = re.compile(
    r"(^|/)(\.|__MACOSX/|read_?me|licen[cs]e|thumbs\.db)|\.(md|pdf|png|jpe?g|html?|xml|json|docx?)$",
    re.I,
)


def blocks(file: IO[bytes] | BufferedIOBase, total: int = 0) -> Iterator[bytes]:
    """Unpack a block at a time. Stop as soon as these, on top of ``total``, are past the limit."""
    try:
        with file:
            while block := file.read(2**20):
                total += len(block)
                check_bytes(total, "unpacked, it")
                yield block
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"this compressed file is damaged or cut short: {error}") from None


def unpack(opener: Callable[[], IO[bytes] | BufferedIOBase], target: Path) -> Path:
    """Write out what a stream holds. It is measured first, so too much never fills the disk."""
    for _ in blocks(opener()):
        pass
    with target.open("wb") as file:
        file.writelines(blocks(opener()))
    return target


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    """All that a member holds, whatever size the archive declares for it."""
    is_encrypted = member.flag_bits & 1
    if is_encrypted:
        raise ValueError("this zip archive has a password; unpack it first")
    member = copy.copy(member)
    member.file_size = 2**62
    try:
        return archive.open(member)
    except (NotImplementedError, zipfile.BadZipFile) as error:
        raise ValueError(f"this zip archive cannot be read ({error}); unpack it first") from None


def unzip(archive: zipfile.ZipFile, folder: Path, request: Request) -> Path:
    """Unpack the one table, or the one asked for. A COMTRADE .cfg brings its .dat."""
    members = {member.filename: member for member in archive.infolist() if not member.is_dir()}
    name = _choose_member(list(members), request)
    if name.lower().endswith(".cfg"):
        samples = name.lower().removesuffix(".cfg") + ".dat"
        for other, member in members.items():
            if other.lower() == samples:
                unpack(partial(open_member, archive, member), folder / "record.dat")
    # An archive's names are never our paths.
    suffix = re.sub(r"[^.\w]", "", PurePosixPath(name).suffix)
    return unpack(partial(open_member, archive, members[name]), folder / f"record{suffix}")


def _choose_member(names: list[str], request: Request) -> str:
    records = {name.lower().removesuffix(".cfg") for name in names if name.lower().endswith(".cfg")}
    companions = {record + suffix for record in records for suffix in (".dat", ".hdr", ".inf")}
    tables = [name for name in names if not (_NO_TABLE.search(name) or name.lower() in companions)]
    asked = [
        name
        for name in names
        if request.sheet in (name, PurePosixPath(name).name, PurePosixPath(name).stem)
    ]
    if asked:
        tables = [name for name in asked if name in tables] or asked
        request.sheet = None  # it named this file, and so no sheet within it
    if len(tables) != 1:
        held = listed("file", tables or names) if names else "nothing"
        raise ValueError(f"this zip archive holds {held}; choose one table with --sheet")
    if len(names) > 1:
        request.note(f"of {len(names)} files in the archive, {tables[0]!r} is read", "--sheet")
    return tables[0]

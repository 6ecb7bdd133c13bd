"""How far a workbook's sheets reach, found before any is loaded.

A loaded sheet takes 32 bytes or more for each cell out to its farthest one, filled or not. So one
stray cell can make a small file need gigabytes, and the loader then aborts Python.
"""

import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from svdlib.reading.formats.packed import blocks, open_member

_LARGEST_SHEET = 50_000_000  # cells
_MOST_EMPTY_CELLS = 10_000_000  # in all the sheets: they load in a second, and in under 1 GB
_BYTES_PER_CELL = 6  # no format stores a number in fewer, so a file accounts for this many cells

_XLSX_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^>]*?\s)??r=["']([A-Z]+)(\d+)["'][^>/]*>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)([\s/][^>]*)?>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")
_ODS_CONTENT = re.compile(rb"office:[\w-]*value|table:formula")
# The records in which the binary formats declare a sheet's first and last row and column.
_XLSB_DIMENSIONS = re.compile(rb"\x94\x01\x10(.{16})", re.S)
_XLS_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00(..\0\0..[\0\x01]\0.\0.[\0\x01])\0\0", re.S)


class _Reach(NamedTuple):
    rows: int
    columns: int

    @property
    def cells(self) -> int:
        return self.rows * self.columns


def check_sheet_sizes(path: Path) -> None:
    """Refuse a workbook that unpacks to too much, or has a cell too far out to be loaded."""
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if is_zip:
        sheets, size = _zipped_sheets(path)
    else:
        sheets, size = _xls_sheets(path.read_bytes()), path.stat().st_size
    if not sheets:
        return
    farthest = max(sheets, key=lambda sheet: sheet.cells)
    where = f"a sheet reaches row {farthest.rows:,} and column {farthest.columns:,}"
    advice = "delete any stray cells, or save it as CSV"
    if sum(sheet.cells for sheet in sheets) - size // _BYTES_PER_CELL > _MOST_EMPTY_CELLS:
        raise ValueError(f"{where}, past the limit of {_MOST_EMPTY_CELLS:,} empty cells; {advice}")
    if farthest.cells > _LARGEST_SHEET:
        raise ValueError(f"{where}, past the limit of {_LARGEST_SHEET:,} cells; {advice}")


def _zipped_sheets(path: Path) -> tuple[list[_Reach], int]:
    """The sheets of an xlsx, xlsb or ods file, and the bytes to which it unpacks."""
    sheets, size = [], 0
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            size += sum(map(len, blocks(open_member(archive, part), size)))
        for part in archive.infolist():
            name = part.filename.lower()
            if name == "content.xml":
                sheets += _ods_sheets(_whole_tags(blocks(open_member(archive, part))))
            elif "worksheets/" in name and name.endswith(".bin"):
                with open_member(archive, part) as file:
                    sheets += _xlsb_sheets(file.read(2**12))
            else:
                sheets.append(_xlsx_sheet(_whole_tags(blocks(open_member(archive, part)))))
    return sheets, size


def _whole_tags(xml: Iterable[bytes]) -> Iterator[bytes]:
    """The blocks again, cut so that no tag is split between two."""
    rest = b""
    for block in xml:
        end = block.rfind(b">") + 1
        yield rest + block[:end]
        rest = block[end:]


def _xlsx_sheet(xml: Iterable[bytes]) -> _Reach:
    rows = columns = 0
    for block in xml:
        if cells := _XLSX_FILLED_CELL.findall(block):
            letters, numbers = map(set, zip(*cells, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, *map(_column_number, letters))
    return _Reach(rows, columns)


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _ods_sheets(xml: Iterable[bytes]) -> list[_Reach]:
    """Cells have no addresses here: each row and cell says how often it repeats."""
    sheets = [_Reach(0, 0)]
    row = column = 0
    for block in xml:
        for tag, attributes in _ODS_TAG.findall(block):
            repeats = _ODS_REPEATS.search(attributes) if b"repeated" in attributes else None
            count = int(repeats[1]) if repeats else 1
            if tag == b"table":
                sheets.append(_Reach(0, 0))
                row = 0
            elif tag == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                is_beyond = row > sheets[-1].rows or column > sheets[-1].columns
                if is_beyond and _ODS_CONTENT.search(attributes):
                    sheets[-1] = _Reach(row, max(column, sheets[-1].columns))
    return sheets


def _xlsb_sheets(start: bytes) -> list[_Reach]:
    found = _XLSB_DIMENSIONS.search(start)
    if not found:
        return []
    _, last_row, _, last_column = struct.unpack("<4I", found[1])
    return [_Reach(last_row + 1, last_column + 1)]


def _xls_sheets(content: bytes) -> list[_Reach]:
    sheets = []
    for record in _XLS_DIMENSIONS.findall(content):
        _, rows, _, columns = struct.unpack("<2I2H", record)
        sheets.append(_Reach(rows, columns))
    return sheets

"""Workbooks: xlsx, xlsb, xls and ods."""

import datetime
import re
import zipfile
from collections.abc import Generator
from pathlib import Path

import python_calamine as calamine

from svdlib.reading.formats.packed import blocks, open_member
from svdlib.reading.request import Request, listed
from svdlib.reading.table.cells import Row, kind

_FEWEST_TABLE_ROWS = 20  # with numbers, for a sheet to hold a table and not just settings
_LARGEST_SHEET = 50_000_000  # cells up to the farthest filled one: each takes 32 bytes, even empty
_FILLED_CELL = re.compile(rb'c r="([A-Z]+)(\d+)"[^>/]*>')


def workbook_rows(path: Path, request: Request) -> Generator[Row]:
    """The rows of the one sheet that holds a table, or of the sheet asked for."""
    request.delimiter = None
    if zipfile.is_zipfile(path):
        _check_unpacked(path)
    try:
        with path.open("rb") as file:  # by its content: its name may end in anything
            sheet = _choose(calamine.CalamineWorkbook.from_filelike(file), request)
        rows = sheet.to_python(skip_empty_area=False)
    except calamine.PasswordError:
        raise ValueError("this workbook has a password; save a copy without one") from None
    except calamine.CalamineError as error:
        raise ValueError(f"this is not a readable xlsx, xls or ods workbook: {error}") from None
    for line, row in enumerate(rows, 1):
        if line % 200 == 0:
            request.progress(line / len(rows))
        cells = [_spelled(cell, request.decimal or ".") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield Row(line, [] if line in request.skip_lines else cells)


def _check_unpacked(path: Path) -> None:
    """Refuse a workbook that unpacks to too much, or has a cell too far out to be loaded."""
    total = 0
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            height, width = 0, 0
            for block in blocks(open_member(archive, part), total):
                total += len(block)
                if cells := _FILLED_CELL.findall(block):
                    last = max({letters for letters, _ in cells}, key=lambda x: (len(x), x))
                    width = max(width, sum((c - 64) * 26**k for k, c in enumerate(last[::-1])))
                    height = max(height, int(cells[-1][1]))
            if height * width > _LARGEST_SHEET:
                raise ValueError(
                    f"a sheet reaches row {height:,} and column {width:,}, past the limit of "
                    f"{_LARGEST_SHEET:,} cells; delete any stray cells, or save it as CSV"
                )


def _choose(book: calamine.CalamineWorkbook, request: Request) -> calamine.CalamineSheet:
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if request.sheet is not None:
        if request.sheet not in names:
            raise ValueError(f"--sheet {request.sheet!r} is not among {listed('sheet', names)}")
        return book.get_sheet_by_name(request.sheet)
    visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible] or names
    loaded = {name: book.get_sheet_by_name(name) for name in visible}
    numeric = {
        name: sum(
            any(kind(_spelled(cell)) == "number" for cell in row[:50])
            for row in sheet.to_python(nrows=200)
        )
        for name, sheet in loaded.items()
    }
    tables = [name for name in visible if numeric[name] >= _FEWEST_TABLE_ROWS]
    if len(tables) > 1:
        raise ValueError(f"{listed('sheet', tables)} each hold a table; choose one with --sheet")
    if not visible:
        raise ValueError("this workbook has no sheet of cells")
    chosen = max(visible, key=numeric.__getitem__)
    if len(names) > 1:
        request.note(f"of {len(names)} sheets, {chosen!r} is read", "--sheet")
    return loaded[chosen]


def _spelled(cell: object, mark: str = ".") -> str:
    """A cell as text, with the decimal mark of the numbers that the sheet stores as text."""
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return str(cell).removesuffix(".0").replace(".", mark)
    # An ods file spells a clock time of 24 hours or more as a duration.
    return re.sub(r"^PT(\d+)H(\d+)M([\d.]+)S$", r"\1:\2:\3", str(cell))

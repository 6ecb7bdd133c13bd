"""Workbooks: xlsx, xlsb, xls and ods."""

import datetime
import re
from collections.abc import Generator, Sequence
from pathlib import Path

import python_calamine as calamine

from svdlib.reading.formats.sheet_sizes import check_sheet_sizes
from svdlib.reading.request import Request, listed
from svdlib.reading.table.cells import Row, kind

_FEWEST_TABLE_ROWS = 20  # with numbers, for a sheet to hold a table and not just settings
_STRAY_DISTANCE = 50  # empty rows or columns: a lone cell beyond so many is no part of the table
_MOST_STRAYS = 5  # more lone cells in a column are a sparse channel

_FilledRows = dict[int, Sequence[object]]
"""By line, each row that has a value, up to its last one."""


def workbook_rows(path: Path, request: Request) -> Generator[Row]:
    """The rows of the one sheet that holds a table, or of the sheet asked for."""
    request.delimiter = None
    check_sheet_sizes(path)
    try:
        with path.open("rb") as file:  # by its content: its name may end in anything
            sheet = _choose(calamine.CalamineWorkbook.from_filelike(file), request)
        rows = _filled_rows(sheet)
    except calamine.PasswordError:
        raise ValueError("this workbook has a password; save a copy without one") from None
    except calamine.CalamineError as error:
        raise ValueError(f"this is not a readable xlsx, xls or ods workbook: {error}") from None
    if strays := sorted({*_drop_strays_below(rows), *_drop_strays_beside(rows)}):
        request.notes.append(f"skipped a lone cell far from the table on {listed('line', strays)}")
    last_line = max(rows, default=0)
    for line in range(1, last_line + 1):
        if line % 200 == 0:
            request.progress(line / last_line)
        cells = () if line in request.skip_lines else rows.get(line, ())
        yield Row(line, [_spelled(cell, request.decimal or ".") for cell in cells])


def _filled_rows(sheet: calamine.CalamineSheet) -> _FilledRows:
    rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
    return {line: _trimmed(cells) for line, cells in rows if _value_count(cells)}


def _value_count(cells: Sequence[object]) -> int:
    return len(cells) - cells.count("")


def _trimmed(cells: Sequence[object]) -> Sequence[object]:
    """Up to the last value. Thousands of empty cells may follow, so they are not visited."""
    values = _value_count(cells)
    end = values
    while _value_count(cells[:end]) < values:
        end = min(2 * end, len(cells))
    while end and cells[end - 1] == "":
        end -= 1
    return cells[:end]


def _drop_strays_below(rows: _FilledRows) -> list[int]:
    """Remove the last rows while each is a lone cell far below the others. Returns their lines."""
    lines, strays = list(rows), []
    while len(lines) > 1 and lines[-1] - lines[-2] > _STRAY_DISTANCE:
        if _value_count(rows[lines[-1]]) > 1:
            break
        strays.append(lines.pop())
        del rows[strays[-1]]
    return strays


def _drop_strays_beside(rows: _FilledRows) -> list[int]:
    """Remove the few lone cells that lie far to the right of all others. Returns their lines."""
    widths = sorted(map(len, rows.values()), reverse=True)
    if len(widths) <= _MOST_STRAYS:
        return []
    edge = widths[_MOST_STRAYS] + _STRAY_DISTANCE
    strays = [line for line, cells in rows.items() if len(cells) > edge]
    if any(_value_count(rows[line][edge:]) > 1 for line in strays):
        return []  # such as a header above columns that are empty
    for line in strays:
        rows[line] = _trimmed(rows[line][:edge])
    return strays


def _choose(book: calamine.CalamineWorkbook, request: Request) -> calamine.CalamineSheet:
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if request.sheet is not None:
        if request.sheet not in names:
            raise ValueError(f"--sheet {request.sheet!r} is not among {listed('sheet', names)}")
        return book.get_sheet_by_name(request.sheet)
    visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible] or names
    if not visible:
        raise ValueError("this workbook has no sheet of cells")
    loaded = {name: book.get_sheet_by_name(name) for name in visible}
    numeric_rows = {name: _numeric_rows(sheet) for name, sheet in loaded.items()}
    tables = [name for name in visible if numeric_rows[name] >= _FEWEST_TABLE_ROWS]
    if len(tables) > 1:
        raise ValueError(f"{listed('sheet', tables)} each hold a table; choose one with --sheet")
    chosen = max(visible, key=numeric_rows.__getitem__)
    if len(names) > 1:
        request.note(f"of {len(names)} sheets, {chosen!r} is read", "--sheet")
    return loaded[chosen]


def _numeric_rows(sheet: calamine.CalamineSheet) -> int:
    """How many rows hold a number, in the sheet's top left corner."""
    corner = (row[:50] for row in sheet.to_python(nrows=200))
    return sum(any(kind(_spelled(cell)) == "number" for cell in row) for row in corner)


def _spelled(cell: object, mark: str = ".") -> str:
    """A cell as text, with the decimal mark of the numbers that the sheet stores as text."""
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return str(cell).removesuffix(".0").replace(".", mark)
    # An ods file spells a clock time of 24 hours or more as a duration.
    return re.sub(r"^PT(\d+)H(\d+)M([\d.]+)S$", r"\1:\2:\3", str(cell))

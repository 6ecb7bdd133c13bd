"""Where the data begin, and which rows above them name the columns."""

import re
import unicodedata

from svdlib.reading.request import Request
from svdlib.reading.table.cells import COMMENT, Kind, Row, agreement, kind, words


def first_data_row(head: list[Row], kinds: list[Kind]) -> int:
    """The place in ``head`` of the first row of data, given the kind of each column."""
    start = _first_full_row(head, kinds)
    # Rows with gaps or a bad cell may come before the first full one.
    while start > 0 and not _is_above_data(head[start - 1].cells, kinds, is_top=start == 1):
        start -= 1
    return start + 1 if _names_are_numbers(head, start) else start


def _data_columns(kinds: list[Kind]) -> list[int]:
    return [j for j, held in enumerate(kinds) if held in ("number", "time")]


def _first_full_row(head: list[Row], kinds: list[Kind]) -> int:
    """The first row that fills most columns, and suits them all. Failing that, the middle one."""
    half = len(_data_columns(kinds)) / 2
    for place, row in enumerate(head):
        matches, clashes = agreement(row.cells, kinds)
        if len(matches) > half and not clashes:
            return place
    return len(head) // 2


def _is_above_data(cells: list[str], kinds: list[Kind], is_top: bool) -> bool:
    """Whether a row is a title or a header, and not just a damaged row of data."""
    matches, clashes = agreement(cells, kinds)
    if len(clashes) > len(matches):
        return True
    # Such as "time, 101, 205": a word where the times belong, and then the meters' numbers.
    first_column = _data_columns(kinds)[0]
    word_over_times = any(j == first_column or kinds[j] == "time" for j in clashes)
    whole_numbers = all(cells[j].strip().isdigit() for j in matches)
    is_header = word_over_times and (whole_numbers or "time" in words(" ".join(cells)))
    is_title = len(cells) < len(kinds) and (bool(clashes) or is_top)
    is_text = not matches and any(kind(cell) == "text" or "-" in cell for cell in cells)
    return is_header or is_title or is_text


def _names_are_numbers(head: list[Row], start: int) -> bool:
    """Whether this row is 0, 1, 2, ... or bus numbers, above values that have fractions."""
    first, *below = (_filled(row.cells) for row in head[start : start + 6])
    distinct_numbers = len(set(first)) == len(first) > 1 and all(map(str.isdigit, first))
    names_above = start > 0 and sum(map(bool, head[start - 1].cells)) >= len(first) - 1
    is_whole = [cell.lstrip("-").isdigit() for cells in below for cell in cells[1:]]
    return distinct_numbers and not names_above and sum(is_whole) < len(is_whole) / 5


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def header_rows(above: list[Row], kinds: list[Kind], request: Request) -> list[Row]:
    """The unbroken run of rows, nearest the data, that have a cell for each column."""
    header: list[Row] = []
    width = max((j + 1 for j, held in enumerate(kinds) if held != "missing"), default=1)
    is_text_file, by_spaces = request.delimiter is not None, request.delimiter == " "
    guessing = request.header_rows is None
    for line, cells in reversed(above):
        # A lone # between commas is a name: that of the rows' numbers.
        is_comment = bool(COMMENT.match(cells[0])) and (len(cells[0]) > 1 or by_spaces)
        if is_comment:
            cells = _uncommented(cells, by_spaces)
        if is_text_file and len(cells) == width - 1 > 1:
            cells = _with_one_more_name(cells, kinds, by_spaces, not (header or is_comment))
        too_few = is_text_file and len(cells) < width
        too_many = by_spaces and len(cells) > len(kinds)
        misfit = too_few or too_many
        reach = max((j + 1 for j, cell in enumerate(cells) if cell.strip("-=: ")), default=0)

        if header:  # may this row join those below it?
            is_title = reach <= min(2, width - 2) or reach == 1
            stands_apart = (
                header[0].line - line > 1 and "\n" not in "".join(cells) and len(above) > 2
            )
            if is_comment or misfit or (guessing and (is_title or stands_apart)):
                break
        elif misfit:
            # Too few names may mean that decimal commas were taken for delimiters.
            holds_names = reach > 1 or (width == 2 and request.delimiter == ",")
            if holds_names and not (by_spaces or is_comment):
                raise ValueError(
                    f"line {line} has {len(cells)} names, but the rows below it have {width} "
                    f"cells; check --delimiter, or pass --skip-lines {line}"
                )
            continue
        elif guessing and reach < min(2, width):
            continue
        header.insert(0, Row(line, cells))
    return header


def _uncommented(cells: list[str], by_spaces: bool) -> list[str]:
    first = COMMENT.sub("", cells[0], count=1)
    return cells[1:] if by_spaces and not first else [first, *cells[1:]]


def _with_one_more_name(
    cells: list[str], kinds: list[Kind], by_spaces: bool, may_label_rows: bool
) -> list[str]:
    """A header that is one name short, filled up if the table shows which name it lacks."""
    if by_spaces and "time time" in " ".join(kinds):  # one name over a date and a clock time
        date = kinds.index("time")
        return cells[: date + 1] + cells[date:]
    if may_label_rows and (by_spaces or kinds[0] == "text"):
        return ["", *cells]  # R and pandas give their row labels no name
    return cells


def name_parts(header: list[Row], width: int) -> list[list[str]]:
    """Each column's header cells. In the top row, a group's name spreads over empty cells."""
    parts: list[list[str]] = [[] for _ in range(width)]
    for row in header:
        names_groups = row is header[0] and len(header) > 1
        name = ""
        for j, cell in enumerate((row.cells + [""] * width)[:width]):
            own = unicodedata.normalize("NFC", re.sub(r"\s+", " ", cell).strip())
            inherits = names_groups and j > 1 and not own
            if not inherits:
                name = own
            if name:
                parts[j].append(name)
    return parts

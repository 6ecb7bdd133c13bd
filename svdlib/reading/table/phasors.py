"""Complex phasors: each becomes a magnitude and an angle."""

import re
from dataclasses import replace

import numpy as np

from svdlib._checks import Floats
from svdlib.reading.array_types import Complexes
from svdlib.reading.request import Request, listed
from svdlib.reading.table.columns import Column, Table

_BARE_ANGLE = re.compile(r"[∠∡<@_].*\d\)?$")  # polar, with no unit


def split_phasors(table: Table, request: Request) -> Table:
    """The table with two columns for each complex one. The angle is unwrapped later, by name."""
    columns, names = [], []
    for column in table.columns:
        if column.phasors is not None and (np.abs(column.phasors.imag) > 0).any():
            columns += _magnitude_and_angle(column, column.phasors)
            names.append(column.name)
        else:
            columns.append(column)
    if names:
        request.notes.append(f"complex {listed('column', names)}: read as magnitude and angle")
    return Table(columns, table.lines)


def _magnitude_and_angle(column: Column, phasors: Complexes) -> list[Column]:
    def part(label: str, values: Floats) -> Column:
        parts = [*(column.parts or [column.name]), label]
        half = replace(column, parts=parts, values=values, phasors=None, measured=True)
        if column.short_parts is not None:
            half.short_parts = [*(column.short_parts or [column.name_from([])]), label]
        return half

    angle = np.where(phasors == 0, np.nan, np.angle(phasors, deg=True))
    # Bare angles keep the file's numbers, and small ones may well be radians.
    unit_unknown = _BARE_ANGLE.search(column.spelling) and not (np.abs(angle) > 2 * np.pi).any()
    return [
        part("magnitude", np.abs(phasors)),
        part("angle" if unit_unknown else "angle [deg]", angle),
    ]

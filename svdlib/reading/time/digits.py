"""Numbers whose digits spell a date or a clock time, such as 20250314, 2503141000 and 235930."""

import re
from dataclasses import replace

import numpy as np

from svdlib._checks import Floats
from svdlib.reading.array_types import Integers, Texts, Times, are_numbers
from svdlib.reading.request import Request
from svdlib.reading.table.columns import Column
from svdlib.reading.time.parts import Timing
from svdlib.reading.time.stamps import parse_stamps

_WITH_CENTURY = re.compile(r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d((\d\d){1,3}|\d{9})?")
_WITHOUT_CENTURY = re.compile(
    r"(\d\d)(0[1-9]|[12]\d|3[01])(\d\d)([01]\d|2[0-3])([0-5]\d)([0-5]\d)?"
)
_BEYOND_CHANCE = 30  # so many counts in a row do not all look like dates by chance


def has_full_dates(column: Column) -> bool:
    """Whether its numbers are dates such as 20250428, perhaps with a clock time after them."""
    highest = np.fmax.reduce(column.values)
    if not highest > 1e7:
        return False
    lowest = np.fmin.reduce(column.values)
    return all(_WITH_CENTURY.fullmatch(f"{value:.0f}") for value in (lowest, highest))


def spelled_dates(column: Column, lines: Integers, request: Request) -> Times | None:
    """The dates that the digits spell, or the numbers if their order is unknown. None for a count.

    With a two-digit year they are as long as a Unix time, but no minute or second reaches 60.
    """
    if request.epoch:
        return None
    short_stamps = _with_short_year(column.values) if column.is_whole() else None
    if has_full_dates(column):
        if short_stamps is not None:
            decision = f"{column.name!r} is taken to begin with a four-digit year"
            request.note(decision, "--epoch none")
        return parse_stamps(column, lines, request)
    if short_stamps is None:
        return None
    try:
        return parse_stamps(replace(column, text=short_stamps), lines, request)
    except ValueError:
        problem = "its digits look like dates, but do not show which is the day"
        request.note(f"{column.name!r} keeps its numbers: {problem}", "--date-order")
        return column.values


def _with_short_year(values: Floats) -> Texts | None:
    """The stamps as text, if each is three pairs of digits and a clock time."""
    known = values[np.isfinite(values)]
    if len(known) < _BEYOND_CHANCE or not 1e8 < known.max() < 1e12 or not _passes_a_hundred(known):
        return None
    digits = 10 if known.max() < 1e10 else 12
    cells = np.full(len(values), "", object)
    for row in np.flatnonzero(np.isfinite(values)):
        found = _WITHOUT_CENTURY.fullmatch(f"{values[row]:0{digits}.0f}")
        if not found:
            return None
        cells[row] = "{}-{}-{} {}:{}:{}".format(*found.groups("00"))
    return cells


def _passes_a_hundred(values: Floats) -> bool:
    """Only there can digits show that they are a clock's, by skipping from 59 to 00."""
    return bool(np.ptp(values // 100) > 0)


def times_of_day(timings: list[Timing], days: Timing) -> list[Timing]:
    """Among the timings that are plain numbers, those that tell the time of day beside ``days``."""
    found = []
    for timing in timings:
        if not are_numbers(timing.times):
            continue
        column = timing.columns[0]
        seconds_by_unit = _as_seconds(timing.times)
        if column.spelling.startswith("00") and len(column.spelling) > len("hhmm"):
            seconds_by_unit.pop("hhmm", None)
        for unit, seconds in seconds_by_unit.items():
            if _is_the_unit(unit, seconds, timing.times, days):
                times = np.rint(seconds * 1e6).astype("m8[us]").astype("m8[ns]")
                found.append(Timing(times, timing.columns, [f"{column.name!r} is read as {unit}"]))
                break
    return found


def _is_the_unit(unit: str, seconds: Floats, values: Floats, days: Timing) -> bool:
    """Whether the unit makes a midnight a step like any other.

    Within one day, digits show that they are a clock's by skipping from 59 to 00, or by a date
    that is in digits too.
    """
    date_steps = np.diff(days.times) / np.timedelta64(1, "s")
    midnights = date_steps != 0
    if midnights.any() and not midnights.all():
        steps = np.diff(seconds) + date_steps
        return bool(np.isclose(steps[midnights], np.median(steps[~midnights]), rtol=0.5).any())
    skips = len(values) >= _BEYOND_CHANCE and _passes_a_hundred(values)
    return unit.startswith("hh") and (skips or has_full_dates(days.columns[0]))


def _as_seconds(values: Floats) -> dict[str, Floats]:
    """The seconds since midnight, in each unit in which all the values are times of one day."""
    first_pair, middle_pair, last_pair = values // 10_000, values // 100 % 100, values % 100
    by_unit = {}
    if not (last_pair >= 60).any():
        by_unit["hhmm"] = 3600 * (values // 100) + 60 * last_pair
        if not (middle_pair >= 60).any():
            by_unit["hhmmss"] = 3600 * first_pair + 60 * middle_pair + last_pair
    by_unit["a fraction of the day"] = 86_400 * values
    by_unit["seconds of the day"] = values
    return {
        unit: seconds
        for unit, seconds in by_unit.items()
        if not ((seconds < 0) | (seconds > 86_400)).any()
    }

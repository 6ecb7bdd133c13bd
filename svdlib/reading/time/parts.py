"""Times that are spread over several columns."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from svdlib._checks import Floats
from svdlib.reading.array_types import Times, are_numbers
from svdlib.reading.table.cells import words
from svdlib.reading.table.columns import Column
from svdlib.reading.time.dates import YEARS, full_year

# The names of the columns, as patterns.
_YEAR_NAME = "years?|yr|yy|yyyy"
_YEAR_MONTH_DAY = _YEAR_NAME, "months?|mon?", "days?|dd"
_YEAR_AND_ITS_DAY = _YEAR_NAME, "doy|day.?of.?year|j(ulian)?.?day"
_HOUR_MINUTE_SECOND = "hours?|hr|hh|hour.?end(ing)?", "minutes?|min", "seconds?|sec|ss"
_FRACTION_NAME = re.compile(r"(frac|sub)[a-z]*|(m|milli|u|µ|micro|n|nano)(s|secs?|seconds?)?")
_FILLER_WORDS = words("time timestamp stamp tv ts t of past s sec secs second seconds")

_HIGHEST_ON_A_CLOCK = 25, 59, 61  # the day on which summer time ends has 25 hours
_PER_SECOND = {"mic": 1e6, "m": 1e3, "u": 1e6, "µ": 1e6, "n": 1e9}  # by how the name begins
_TIME_BASES = np.array([1, 1e3, 1e4, 1e6, 1e7, 1e9, 2**16, 2**20, 2**24, 2**32])
_ONE_DAY = np.timedelta64(1, "D")


class Timing(NamedTuple):
    """One way to tell the time: each row's, the columns it takes, and what was decided."""

    times: Times
    columns: list[Column]
    notes: list[str]


def _named(columns: list[Column], patterns: tuple[str, ...]) -> list[Column]:
    """A column for each of the patterns, as far as they go."""
    found = []
    for pattern in patterns:
        matches = [column for column in columns if re.fullmatch(pattern, column.name, re.I)]
        if not matches:
            break
        found.append(matches[0])
    return found


def calendar_days(columns: list[Column]) -> list[Timing]:
    """The dates in columns called year, month and day, or year and day of the year, if any."""
    if len(used := _named(columns, _YEAR_MONTH_DAY)) == 3:
        year, month, day = (column.values for column in used)
        days_later = np.zeros(len(year))
    elif len(used := _named(columns, _YEAR_AND_ITS_DAY)) == 2:
        year, days_later = used[0].values, used[1].values - 1
        month = day = np.ones(len(year))
    else:
        return []
    notes = ["two-digit years are read as 1970 to 2069"] if (year < 100).any() else []
    year = np.where(np.isin(full_year(year), YEARS), full_year(year), np.nan)
    days = pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce")
    within_year = (days_later >= 0) & (days_later < 366)
    seconds_later = np.where(within_year, np.rint(days_later * 86_400), np.nan)
    return [Timing(days.to_numpy("M8[ns]") + seconds_later.astype("m8[s]"), used, notes)]


def calendar_hours(columns: list[Column]) -> list[Timing]:
    """The clock times in columns called hour, minute and second, if there are any."""
    used = _named(columns, _HOUR_MINUTE_SECOND)
    if not used:
        return []
    seconds = np.zeros(len(used[0].values))
    for column, highest, unit in zip(used, _HIGHEST_ON_A_CLOCK, (3600, 60, 1), strict=False):
        if not np.fmax.reduce(column.values) <= highest:
            return []
        seconds += unit * column.values
    return [Timing(np.rint(seconds * 1e9).astype("m8[ns]"), used, [])]


def day_and_clock(days: Timing, hours: Timing) -> Timing:
    """Dates plus clock times. Either may be the one that shows a midnight, or both may."""
    dates = pd.Series(days.times).ffill().to_numpy()  # a date may stand once, above its rows
    times, notes = dates + hours.times, days.notes + hours.notes
    within_day = dates + hours.times % _ONE_DAY
    both_show_midnight = (hours.times > _ONE_DAY).any() and not (
        np.diff(within_day) < np.timedelta64(0)
    ).any()
    if both_show_midnight:
        times = within_day
    midnights = np.diff(times, prepend=times[:1]) < np.timedelta64(-23, "h")
    carried = times + _ONE_DAY * np.cumsum(midnights)
    if midnights.any() and np.nanmax(carried) - np.nanmin(carried) < _ONE_DAY:
        times = carried
        notes.append("the clock passes midnight but the date does not, so a day is added")
    return Timing(times, days.columns + hours.columns, notes)


def with_fraction(timing: Timing, columns: list[Column], asked: bool) -> Timing:
    """Whole seconds plus their fraction from another column, such as SOC and FRACSEC."""
    times, used = timing.times, timing.columns
    known = np.isfinite(times)
    seconds = times if are_numbers(times) else times.astype(np.int64) / 1e9
    if (seconds[known] % 1).any() or len(times) < 2:
        return timing
    second_steps = np.diff(np.where(known, seconds, np.nan))
    for column in columns:
        if column in used or column.kind != "number":
            continue
        name = "".join(sorted(column.words - _FILLER_WORDS - used[0].words))
        declared = asked or bool(_FRACTION_NAME.fullmatch(name))
        is_next = column.index == used[-1].index + 1
        if not (declared or (is_next and not (column.is_channel and column.parts))):
            continue
        spellings = [column.values]
        if "frac" in name:  # IEEE C37.118 keeps flags for the clock's quality above 24 bits
            spellings.append(column.values % 2**24)
        for counts in spellings:
            base = _time_base(counts, name, second_steps, declared)
            if base is None or not (np.fmin.reduce(counts) >= 0 and np.fmax.reduce(counts) < base):
                continue
            fraction = counts / base
            if not are_numbers(times):
                fraction = np.rint(fraction * 1e9).astype("m8[ns]")
            note = f"{column.name!r} is the fraction of the second, in steps of 1/{base:.0f}"
            return Timing(times + fraction, [*used, column], [*timing.notes, note])
    return timing


def _time_base(counts: Floats, name: str, second_steps: Floats, declared: bool) -> float | None:
    """The counts in a second, from the name or from how far they fall as a second ends."""
    steps = np.diff(counts)
    within_seconds = steps[(second_steps == 0) & (np.abs(steps) > 0)]
    across_seconds = steps[(np.abs(second_steps) == 1) & np.isfinite(steps)]
    run_one_way = len(within_seconds) > 0 and abs(np.sign(within_seconds).mean()) > 0.9
    nothing_against = run_one_way or not len(within_seconds) or (second_steps < 0).any()
    if nothing_against and len(name) > 1 and _FRACTION_NAME.fullmatch(name):
        for beginning, base in _PER_SECOND.items():
            if name.startswith(beginning):
                return base
    if not run_one_way or not len(across_seconds):
        return 1.0 if "frac" in name else None  # right if all are below 1
    fall = abs(np.median(within_seconds) - np.median(across_seconds))
    nearest = _TIME_BASES[np.abs(_TIME_BASES - fall).argmin()]
    if abs(nearest - fall) <= 0.02 * nearest:
        return nearest
    # Without a name, 0, 1, 2, 0, 1, 2 may as well number three meters.
    return round(fall) if declared else None

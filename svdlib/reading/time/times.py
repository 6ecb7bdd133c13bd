"""Which columns tell the time. Each way to tell it is a ``Timing``, and the best one wins."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from svdlib.reading.array_types import Times, are_clock_times, are_dates
from svdlib.reading.request import Request, listed
from svdlib.reading.table.columns import Column, Role, Table, find
from svdlib.reading.time import clocks, digits, parts
from svdlib.reading.time.counts import from_count
from svdlib.reading.time.parts import Timing
from svdlib.reading.time.stamps import parse_stamps

_DATE_PART_NAME = re.compile(
    r"(year|month|(week)?day|doy|hour|hr|minute|(milli)?second|ms|milli|frac|(m|u|frac)?sec)"
    r"s?(.end\w*)?"
)
_END_WORDS = {"end", "ending", "to", "stop", "bis"}


class _Merit(NamedTuple):
    """What makes one timing better than another, weightiest first. Of equals, the first wins."""

    moves: bool
    has_date_and_clock: bool
    is_utc: bool
    is_start_of_interval: bool
    is_not_dates_alone: bool
    joins_columns: bool
    says_time: bool
    has_fractions: bool


def find_times(table: Table, request: Request) -> Times | None:
    """The time of each row. Marks its columns, other clocks and counters as not channels."""
    columns = [column for column in table.columns if column.is_channel and not column.measured]
    declared = [column for column in columns if clocks.says_time(column)]
    ticking = [c for c in columns if c not in declared and clocks.ticks(c, guessing=not declared)]
    for column in declared + ticking:
        column.role = Role.COUNTER
    for column in columns:
        if _DATE_PART_NAME.fullmatch(column.name.lower()):
            column.role = Role.DATE_PART
    if list(request.time) == ["none"]:
        return None

    asked = find(table.columns, request.time, "--time")
    candidates = asked or declared + ticking
    if not asked and any(column.parts for column in table.columns):
        candidates = [column for column in candidates if not clocks.numbers_the_rows(column)]
    timings = _timings(candidates, asked or columns, table, request)
    if not timings:
        if asked:
            raise ValueError(f"--time: {asked[0].name!r} holds no times")
        request.note("no column holds times, so the rows are taken as evenly spaced", "--time")
        return None
    best = max(timings, key=_merit)

    if declared:  # beside a true clock, a measurement that ramps can be told from a counter
        for column in ticking:
            if column.role is Role.COUNTER and clocks.is_ramp(column, best.times):
                column.role = Role.CHANNEL
    for column in best.columns:
        column.role = Role.ROW_LABEL
    request.notes += best.notes
    request.note(f"times come from {listed('column', [c.name for c in best.columns])}", "--time")
    return best.times


def _timings(
    candidates: list[Column], helpers: list[Column], table: Table, request: Request
) -> list[Timing]:
    """Each candidate by itself, and what ``helpers`` add: a calendar, a clock or a fraction."""
    timings, faults = parts.calendar_days(helpers), []
    for column in candidates:
        apart = replace(request, notes=[])  # only the chosen timing's decisions are told
        try:
            timings.append(Timing(_read_column(column, table, apart), [column], apart.notes))
        except ValueError as fault:
            faults.append(fault)
    timings = [timing for timing in timings if np.isfinite(timing.times).any()]

    days = [t for t in timings if are_dates(t.times) and not _has_date_and_clock(t.times)]
    if days:
        hours = (
            [timing for timing in timings if are_clock_times(timing.times)]
            or parts.calendar_hours(helpers)
            or digits.times_of_day(timings, days[0])
        )
        if hours:
            timings.insert(0, parts.day_and_clock(days[0], min(hours, key=_is_end)))

    asked = bool(request.time)
    another_tells_all = any(_has_date_and_clock(timing.times) for timing in timings)
    if faults and (asked or not another_tells_all):
        raise faults[0]
    return [parts.with_fraction(timing, helpers, asked) for timing in timings]


def _read_column(column: Column, table: Table, request: Request) -> Times:
    if column.kind != "number":
        return parse_stamps(column, table.lines, request)
    if column.fault:
        raise ValueError(column.fault)
    spelled = digits.spelled_dates(column, table.lines, request)
    return from_count(column, request) if spelled is None else spelled


def _is_end(timing: Timing) -> bool:
    """An interval is known by its start, so a column that names its end comes second."""
    return bool(timing.columns[0].words & _END_WORDS)


def _has_date_and_clock(times: Times) -> bool:
    return are_dates(times) and bool((times > times.astype("M8[D]")).any())


def _merit(timing: Timing) -> _Merit:
    first = timing.columns[0]
    return _Merit(
        moves=np.nanmax(timing.times) > np.nanmin(timing.times),
        has_date_and_clock=_has_date_and_clock(timing.times),
        is_utc="utc" in first.words,
        is_start_of_interval=not _is_end(timing),
        is_not_dates_alone=not are_dates(timing.times),
        joins_columns=len(timing.columns) > 1,
        says_time=clocks.says_time(first),
        has_fractions=not first.is_whole(),
    )

"""Whether one column is a clock or a counter, by its name and by how it rises."""

import numpy as np
import pandas as pd

from svdlib.reading.array_types import Times
from svdlib.reading.table.cells import words
from svdlib.reading.table.columns import Column
from svdlib.reading.time.counts import YEAR_1989
from svdlib.reading.time.digits import has_full_dates

_TIME_WORDS = words("time timestamp datetime date epoch utc since datenum mjd zeit temps tiempo")
_TIME_UNIT_WORDS = words("t ts stamp s sec secs seconds ms us ns min minutes h hours")
_INDEX_WORDS = words("index idx row sample record frame seq n no nr id # unnamed")
_CLOCK_WORDS = (
    _TIME_WORDS | _TIME_UNIT_WORDS | _INDEX_WORDS | words("elapsed uptime clock tow frac fraction")
)
_RISING_QUANTITIES = words("energy wh kwh mwh angle ang deg rad")

# Shares of a column's steps.
_NEARLY_ALL_STEPS = 0.9  # of a row counter's are 1: some rows may be lost
_ONE_WAY = 0.7  # a named time's steps forward, less those back: jitter may reverse a few
_STEADY_STEPS = 0.7  # of a clock's are within half of the usual one: the rest are gaps
_EQUAL_STEPS = 0.85  # so many equal ones make any column a counter: no measurement does that
_ROUNDED_STEPS = 0.95  # of a rounded clock's have one of two sizes, such as 33 and 34 ms

_FEWEST_TICKS = 6  # fewer steps are steady by chance
_ROWS_JUDGED = 20_000  # enough to judge a column by


def says_time(column: Column) -> bool:
    """Whether its cells or its name say so. A T or a time error must also run one way."""
    if column.kind != "number":
        return column.kind == "time"
    if not column.parts:
        return has_full_dates(column) and column.is_whole()
    mentions_time = bool(column.words & _TIME_WORDS)
    mentions_nothing_else = bool(column.words) and column.words <= _TIME_WORDS | _TIME_UNIT_WORDS
    if mentions_time and mentions_nothing_else:
        return True
    if not (mentions_time or mentions_nothing_else):
        return False
    steps = np.diff(column.values[np.isfinite(column.values)])
    return bool(abs(np.sign(steps).sum()) > _ONE_WAY * np.count_nonzero(steps))


def ticks(column: Column, guessing: bool) -> bool:
    """Whether it counts; or, if ``guessing`` at a time that has no name, rises steadily."""
    values = column.values[:_ROWS_JUDGED]
    values = values[np.isfinite(values)]
    if column.words & _RISING_QUANTITIES or len(values) < 2:
        return False
    steps = values[1:] - values[:-1]
    moves = steps.nonzero()[0]
    if values[0] > YEAR_1989:  # perhaps a few whole seconds, with many rows in each
        moves_by_ones = abs(steps.sum()) == len(moves) > 0
        if "soc" in column.words or moves_by_ones:
            return True
    if len(moves) < _FEWEST_TICKS:
        return False

    rates = (values[moves[1:]] - values[moves[:-1]]) / (moves[1:] - moves[:-1])
    if abs(np.sign(rates).sum()) <= _NEARLY_ALL_STEPS * len(rates):
        return False
    off_usual = np.abs(rates / np.median(rates) - 1)
    if not np.mean(off_usual < 0.5) > _STEADY_STEPS:
        return False
    if values.min() > YEAR_1989 or np.mean(off_usual < 1e-6) > _EQUAL_STEPS:
        return True
    if not guessing:
        return False
    # An angle also rises steadily, but it wraps, and its steps are not a clock's few roundings.
    wraps = np.abs(steps).max() > np.ptp(values) / 2 and rates.min() < 0 < rates.max()
    if column.index == 0 and not wraps:
        return True
    two_commonest = pd.Series(off_usual.round(3)).value_counts(normalize=True).iloc[:2].sum()
    return bool(two_commonest > _ROUNDED_STEPS and not column.parts)


def numbers_the_rows(column: Column) -> bool:
    """Whether it goes up by ones, and is not a first column with a name such as Year."""
    if says_time(column) or not np.mean(np.diff(column.values) == 1) > _NEARLY_ALL_STEPS:
        return False
    return bool(column.words & _INDEX_WORDS) or not column.parts or column.index > 0


def is_ramp(column: Column, times: Times) -> bool:
    """Whether it rises like a clock, but changes its pace where the file's own clock does not."""
    if not column.parts or column.words & _CLOCK_WORDS or column.is_whole():
        return False
    time_steps = np.diff(times).astype(float)
    even = np.isclose(time_steps, np.median(time_steps), rtol=0.01, atol=0) & (time_steps != 0)
    steps = np.diff(column.values)[even]
    if even.mean() < _NEARLY_ALL_STEPS or np.isnan(steps).all():
        return False
    return bool((np.abs(steps / np.nanmedian(steps) - 1) >= 0.5).any())

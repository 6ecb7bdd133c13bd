"""The rows that are absent from a stream, as its times show them, judged one row at a time.

A file's reader sees all its times at once, and has a rule of its own. The two agree unless the
clock is faulty.
"""

import datetime
import math
from collections.abc import Sequence
from numbers import Real
from typing import Annotated

import numpy as np

from svdlib._checks import Floats
from svdlib._labels import Times
from svdlib.monitor.saved.declare import ANY_FLOAT

_REMEMBERED = 128  # intervals between stamps: enough to hold two bunches of 50 rows
_FEWEST = 3  # intervals that show what is usual
_LONG = 1.5  # in usual intervals: nearer to two than to one
_JITTER = 3  # a gap is also this many interquartile ranges over the upper quartile
_BUNCHED_SECONDS = 3600  # no buffer holds rows for an hour, but nights and weekends also recur
_EPOCH = datetime.datetime(1970, 1, 1)


class Clock:
    """Follows the times that are given to ``update``."""

    _latest: Annotated[float, ANY_FLOAT]
    """In seconds. NaN if the last row had no time."""
    _intervals: tuple[float, ...]
    """The last few between different stamps."""
    _rows: int
    _stamps: int
    """The rows that had a time, and those whose time was later than the one before."""

    def __init__(self) -> None:
        self._latest, self._intervals = math.nan, ()
        self._rows = self._stamps = 0

    def absent_before(self, time: object) -> int:
        """Take the next row's time. Returns the number of rows that should have come before it."""
        if time is None:
            self._latest = math.nan
            return 0
        now = _seconds(time)
        interval, self._latest = now - self._latest, now
        if not math.isfinite(interval):
            return 0
        self._rows += 1
        if interval <= 0:
            return 0
        self._stamps += 1
        absent = _absent(interval, self._intervals, self._rows / self._stamps)
        self._intervals = (*self._intervals[1 - _REMEMBERED :], interval)
        return absent


def gaps_in(times: Times | None) -> dict[int, int]:
    """For each row that follows a gap, the rows absent before it, as a ``Clock`` would find."""
    if times is None:
        return {}
    with np.errstate(invalid="ignore"):
        every = np.diff(_all_seconds(times))
    timed = np.isfinite(every)
    later = np.flatnonzero(timed & (every > 0))
    intervals, counts = every[later], np.cumsum(timed)[later]
    # Only to save time: _absent begins with the same test.
    longer = 2 + np.flatnonzero(intervals[2:] > _LONG * np.minimum(intervals[1:-1], intervals[:-2]))
    gaps = {}
    for k in longer.tolist():
        earlier = intervals[max(k - _REMEMBERED, 0) : k].tolist()
        if absent := _absent(intervals.item(k), earlier, counts.item(k) / (k + 1)):
            gaps[later.item(k) + 1] = absent
    return gaps


def _absent(interval: float, earlier: Sequence[float], rows_per_stamp: float) -> int:
    # One long interval after another is a change of rate.
    if len(earlier) < _FEWEST or interval <= _LONG * min(earlier[-2:]):
        return 0
    ordered = sorted(earlier)
    low, usual, high = (ordered[len(ordered) * quarter // 4] for quarter in (1, 2, 3))
    limit = max(_LONG * usual, high + _JITTER * (high - low))

    # Stamps that are made on arrival come in bunches, with pauses that hold most of the time.
    second_longest = ordered[-2]
    pauses_recur = limit < second_longest < _BUNCHED_SECONDS
    if pauses_recur and 2 * second_longest > usual * len(ordered):
        limit = _LONG * second_longest
    if interval <= limit:
        return 0
    return round(min((interval / usual - 1) * rows_per_stamp, 1e15))


def _all_seconds(times: Times) -> Floats:
    if getattr(getattr(times, "dtype", None), "tz", None) and hasattr(times, "tz_convert"):
        times = times.tz_convert(None)  # the same intervals, far faster than stamp by stamp
    array = np.asarray(times)
    if array.ndim == 1 and array.dtype.kind in "Mm":
        return _count_seconds(array)
    if array.ndim == 1 and array.dtype.kind in "iuf":
        return array.astype(float)
    return np.array([_seconds(time) for time in array], dtype=float)


def _count_seconds(times: np.ndarray) -> Floats:
    if np.datetime_data(times.dtype)[0] in ("Y", "M"):  # which have no fixed length
        times = times.astype(f"{times.dtype.kind}8[s]")
    since = times - np.datetime64(0, "s") if times.dtype.kind == "M" else times
    return since / np.timedelta64(1, "s")


def _seconds(time: object) -> float:
    """A time as a number. NaN if it is none that we can read, such as text not in ISO 8601."""
    if isinstance(time, np.datetime64 | np.timedelta64):
        return float(_count_seconds(np.asarray(time)))
    if isinstance(time, Real):
        return float(time)
    if isinstance(time, str):
        time = _parsed(time.strip())
    time = getattr(time, "start_time", time)  # of a pandas Period
    if isinstance(time, datetime.datetime):
        return time.timestamp() if time.tzinfo else (time - _EPOCH).total_seconds()
    if isinstance(time, datetime.date):
        return (time - _EPOCH.date()).total_seconds()
    if isinstance(time, datetime.time):
        return _seconds(datetime.datetime.combine(_EPOCH, time))
    return time.total_seconds() if isinstance(time, datetime.timedelta) else math.nan


def _parsed(text: str) -> datetime.datetime | datetime.time | None:
    try:
        if text[2:3] == ":":
            return datetime.time.fromisoformat(text)
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        return None

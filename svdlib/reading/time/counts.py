"""Times that are counts from an epoch. A count becomes a date only if its epoch can be known."""

import re
import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from svdlib.reading.array_types import Dates, Times
from svdlib.reading.request import Request
from svdlib.reading.table.columns import Column
from svdlib.reading.time.units import DAY_NS, HOUR_NS, MICRO_NS, MILLI_NS, MINUTE_NS, SECOND_NS

_SPELLED_UNITS = {  # by how the word begins
    "d": DAY_NS,
    "h": HOUR_NS,
    "mi(?:n|$)": MINUTE_NS,
    "s": SECOND_NS,
    "ms|mil": MILLI_NS,
    "[uµ]s|mic": MICRO_NS,
    "tick": 100,
    "n": 1,
}
_UNITS_IN_NAMES = {
    "ms": MILLI_NS,
    "millis": MILLI_NS,
    "us": MICRO_NS,
    "µs": MICRO_NS,
    "micros": MICRO_NS,
    "ns": 1,
}
_ELAPSED_WORDS = {"elapsed", "uptime", "boot", "monotonic", "relative"}
_SINCE = re.compile(
    r"(?P<unit>[^\W\d_]+)\W+since (?P<origin>\d{4}(-\d\d?-\d\d?([ T]\d+:\d+(:[\d.]+)?)?)?)", re.I
)


class _Epoch(NamedTuple):
    origin: str
    units: tuple[int, ...]
    """What it may count, in nanoseconds, longest first."""
    words: str = ""
    """Those by which a column's name tells of it."""

    @property
    def origin_ns(self) -> int:
        return int(np.datetime64(self.origin, "us").astype(np.int64)) * MICRO_NS

    def unix_time(self, count: float, unit: int) -> float:
        return (count * unit + self.origin_ns) / SECOND_NS


class _Guess(NamedTuple):
    """What a count would mean in one epoch."""

    unit: int
    unix_time: float

    @property
    def day(self) -> np.datetime64:
        return np.datetime64(int(self.unix_time), "s").astype("M8[D]")


_SECONDS_OR_FINER = SECOND_NS, MILLI_NS, MICRO_NS, 1
_EPOCHS = {
    "unix": _Epoch("1970", _SECONDS_OR_FINER, "unix posix soc"),
    "dotnet": _Epoch("0001", (100,)),
    "filetime": _Epoch("1601", (MICRO_NS, 100)),
    "excel": _Epoch("1899-12-30", (DAY_NS,), "excel date datetime"),
    "excel1904": _Epoch("1904", (DAY_NS,)),
    "matlab": _Epoch("-0001-12-31", (DAY_NS,), "matlab datenum"),
    "mjd": _Epoch("1858-11-17", (DAY_NS,), "mjd"),
    "jd": _Epoch("-4713-11-24T12", (DAY_NS,), "jd julian"),
    "labview": _Epoch("1904", (SECOND_NS,), "labview"),
    "ntp": _Epoch("1900", (SECOND_NS,), "ntp"),
    "gps": _Epoch("1980-01-06", _SECONDS_OR_FINER),
    "2000": _Epoch("2000", _SECONDS_OR_FINER),
}
_KNOWN_BY_SIZE = "unix", "dotnet", "filetime"
_HAVE_RIVALS = "unix", "excel"  # other epochs give likely dates for the same counts

# Unix times. Today's counts from 2000, if taken for Unix times, fall in the 1990s, and those from
# 1900, 1904 or 1960 fall after 2033. So only the years between need no other evidence.
YEAR_1989, _YEAR_2000, _YEAR_2033, _YEAR_2103 = 6e8, 946_684_800, 2e9, 4.2e9
_YEAR_1684 = -9e9  # about as far back as datetime64[ns] goes
_LARGEST_INT64 = 9e18  # with a margin for rounding
_LONGEST_UPTIME = 15 * 365 * DAY_NS  # a smaller count may be the time since a logger started


def from_count(column: Column, request: Request) -> Times:
    """The column's dates, or its own numbers with a note of the dates that they might be."""
    middle = pd.Series(column.values).median()
    if request.epoch == "none" or not np.isfinite(middle):
        return column.values
    if request.epoch:
        return _from_stated_epoch(column, middle, request.epoch, request)
    if phrase := _SINCE.search(column.name):
        return _from_stated_epoch(column, middle, phrase[0], request)
    early = column.values < middle / 2  # a few are stamps never set; more are time elapsed
    if early.mean() > 0.1 or column.words & _ELAPSED_WORDS:
        return column.values

    guesses = _likely_epochs(middle, column.words)
    chosen = _sure_epoch(guesses, column.words)
    rivals = _rivals_in_words(guesses, chosen)
    if chosen is None:
        if rivals:
            request.notes.append(
                f"{column.name!r} keeps its numbers, as its epoch is unknown{rivals}"
            )
        return column.values
    guess = guesses[chosen]
    request.note(f"{column.name!r} counts time as {chosen!r}, near {guess.day}{rivals}", "--epoch")
    column.values[early] = np.nan
    return _as_dates(column, guess.unit, _EPOCHS[chosen])


def _from_stated_epoch(column: Column, middle: float, stated: str, request: Request) -> Dates:
    epoch = _EPOCHS.get(stated) or _spelled_epoch(stated)
    unit = next((u for u in epoch.units if epoch.unix_time(middle, u) < _YEAR_2103), None)
    if unit is None or epoch.unix_time(middle, unit) < _YEAR_1684:
        raise ValueError(f"as counts of {stated!r} (--epoch), {column.name!r} holds no dates")
    request.note(f"{column.name!r} counts time as {stated!r}", "--epoch")
    return _as_dates(column, unit, epoch)


def _spelled_epoch(text: str) -> _Epoch:
    """The epoch of a phrase such as ``ms since 2000-01-01``."""
    if phrase := _SINCE.search(text):
        for beginning, unit in _SPELLED_UNITS.items():
            if re.match(beginning, phrase["unit"], re.I):
                return _Epoch(pd.Timestamp(phrase["origin"]).isoformat(), (unit,))
    raise ValueError(
        f"--epoch must be none, one of {', '.join(_EPOCHS)}, "
        f"or like 'ms since 2000-01-01', got {text!r}"
    )


def _next_year() -> float:
    return time.time() + 366 * 86_400


def _is_named(epoch: str, words: set[str]) -> bool:
    return not words.isdisjoint(_EPOCHS[epoch].words.split())


def _likely_epochs(count: float, words: set[str]) -> dict[str, _Guess]:
    """The epochs in which the count is a likely date. ``words`` are those of the column's name."""
    named_units = [unit for word, unit in _UNITS_IN_NAMES.items() if word in words]
    guesses = {}
    for name, epoch in _EPOCHS.items():
        if name == "unix" or _is_named(name, words):
            earliest, latest = YEAR_1989, _YEAR_2103
        else:
            earliest, latest = _YEAR_2000, _next_year()
        for unit in epoch.units:
            if named_units and unit not in named_units:
                continue
            unix_time = epoch.unix_time(count, unit)
            if earliest < unix_time < latest and count * unit > _LONGEST_UPTIME:
                guesses[name] = _Guess(unit, unix_time)
    return guesses


def _sure_epoch(guesses: dict[str, _Guess], words: set[str]) -> str | None:
    """The epoch that the column's name tells of, or else the one that the count's size shows."""
    horizon = max(_YEAR_2033, _next_year())
    near = [name for name, guess in guesses.items() if guess.unix_time < horizon]
    if named := [name for name in near if _is_named(name, words)]:
        return named[-1]
    if "gps" in words and "gps" in guesses:  # a receiver may count from either epoch
        return None
    for name in near:
        if name in _KNOWN_BY_SIZE and guesses[name].unix_time > _YEAR_2000:
            return name
    return None


def _rivals_in_words(guesses: dict[str, _Guess], chosen: str | None) -> str:
    """The end of a note, with the dates that the count might otherwise be. Empty if none."""
    if chosen is not None and chosen not in _HAVE_RIVALS:
        return ""
    rivals = [name for name in guesses if name != chosen and guesses[name].unix_time < _next_year()]
    if not rivals and chosen is None:
        rivals = list(guesses)
    if not rivals:
        return ""
    dates = ", or ".join(f"{guesses[name].day} with --epoch {name}" for name in rivals)
    return f"; it would be {dates}"


def _as_dates(column: Column, unit: int, epoch: _Epoch) -> Dates:
    """Whole counts keep every digit. A fraction is rounded to what a float can tell."""
    origin_units, origin_rest = divmod(epoch.origin_ns, unit)
    known = np.abs((column.values + origin_units) * unit) < _LARGEST_INT64
    known &= np.abs(column.values) < _LARGEST_INT64
    values = np.where(known, column.values, 0)
    whole = np.floor(values).astype(np.int64)
    if column.text is not None:
        spelled_out = np.array([cell.strip().isdigit() for cell in column.text]) & known
        whole[spelled_out] = [int(cell) for cell in column.text[spelled_out]]
    decimals = -6 if unit > SECOND_NS else -3  # of nanoseconds: to the millisecond or microsecond
    fraction = np.round(values % 1 * unit, decimals).astype(np.int64)
    nanoseconds = (whole + origin_units) * unit + origin_rest + fraction
    return np.where(known, nanoseconds.astype("M8[ns]"), np.datetime64("NaT", "ns"))

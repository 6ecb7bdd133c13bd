"""The .cfg of a COMTRADE record (IEEE C37.111), with the liberties that recorders take."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from svdlib.reading.time.units import clock_ns

FILE_TYPES = "ASCII", "BINARY", "BINARY32", "FLOAT32"
_MOMENT = re.compile(
    r" *(?P<day>\d+[/.-]\d+[/.-]\d+) *,"
    r" *(?P<hour>\d+):(?P<minute>\d+):(?P<second>\d+)\.?(?P<decimals>\d*) *"
)
_TIME_CODE = re.compile(r"[-+]?\d\d?(h\d\d?)?", re.I)  # such as -5h30


class Analog(NamedTuple):
    """A channel whose reading is ``scale`` times the stored count, plus ``offset``."""

    name: str
    phase: str
    circuit: str
    unit: str
    scale: float
    offset: float
    lowest: float
    highest: float
    """The range of its counts, as declared."""
    is_secondary: bool


class Rate(NamedTuple):
    """A stretch of samples at one rate."""

    per_second: float
    last_sample: int
    """Counted from 1, from the start of the record."""


class Moment(NamedTuple):
    """A date, still as text, and a time of day."""

    day: str
    clock: int
    """In nanoseconds."""
    decimals: int
    """How many the seconds were written with."""


@dataclass(frozen=True, kw_only=True)
class Config:
    """What we use of a .cfg."""

    revision: int
    """1991, 1999 or 2013."""
    analogs: list[Analog]
    status_names: list[str]
    rates: list[Rate]
    timed_by_stamps: bool
    """Whether the samples' own stamps tell the time, and not the rates."""
    start: Moment | None
    trigger: Moment | None
    file_type: str
    stamp_seconds: float
    """What one count of a sample's stamp is worth."""
    utc_offset: str
    """That of the dates, as written. Empty if unknown."""


def parse_config(text: str) -> Config:
    """The configuration, or a ValueError that says it is damaged."""
    try:
        return _parse(iter(text.replace("\x1a", "").strip().splitlines()))
    except StopIteration:
        raise ValueError("this COMTRADE configuration is damaged: it ends too soon") from None
    except (ValueError, IndexError) as error:
        raise ValueError(f"this COMTRADE configuration is damaged: {error}") from None


def _parse(lines: Iterator[str]) -> Config:
    revision = _revision(next(lines))
    _, analog_count, status_count = map(int, re.findall(r"\d+", next(lines))[:3])
    analogs = [_analog(next(lines)) for _ in range(analog_count)]
    status_names = [_cells(next(lines), 2)[1] for _ in range(status_count)]
    next(lines)  # the mains' nominal frequency
    rate_count = int(next(lines))
    rates = [_rate(next(lines)) for _ in range(max(rate_count, 1))]
    start, trigger = _moment(next(lines)), _moment(next(lines))
    file_type = next(lines).strip().upper()
    if file_type not in FILE_TYPES:
        raise ValueError(f"{file_type!r} is no file type")

    multiplier, time_code = next(lines, "").strip(), _cells(next(lines, ""), 1)[0]
    in_nanoseconds = any(moment and moment.decimals > 6 for moment in (start, trigger))
    stamp_seconds = 1e-9 if in_nanoseconds else 1e-6
    if revision > 1991 and multiplier:
        stamp_seconds *= float(multiplier)
    return Config(
        revision=revision,
        analogs=analogs,
        status_names=status_names,
        rates=rates,
        timed_by_stamps=rate_count == 0 or not all(rate.per_second > 0 for rate in rates),
        start=start,
        trigger=trigger,
        file_type=file_type,
        stamp_seconds=stamp_seconds,
        utc_offset=time_code if _TIME_CODE.fullmatch(time_code) else "",
    )


def _cells(line: str, count: int) -> list[str]:
    """The first cells of a line, with empty ones for those that it lacks."""
    return ([cell.strip() for cell in line.split(",")] + [""] * count)[:count]


def _revision(first_line: str) -> int:
    """The first revision has no year. IEC's edition of 2001 is that of 1999."""
    *names, year = (cell.strip() for cell in first_line.split(","))
    if len(names) < 2 or not re.fullmatch(r"(19|20)\d\d", year) or year == "1991":
        return 1991
    return 2013 if int(year) >= 2013 else 1999


def _analog(line: str) -> Analog:
    _, name, phase, circuit, unit, scale, offset, _, lowest, highest, _, _, side = _cells(line, 13)
    return Analog(
        name=name,
        phase=phase,
        circuit=circuit,
        unit=unit,
        scale=float(scale),
        offset=float(offset or 0),
        lowest=float(lowest or "-inf"),
        highest=float(highest or "inf"),
        is_secondary=side.upper() == "S",
    )


def _rate(line: str) -> Rate:
    per_second, last_sample = _cells(line, 2)
    return Rate(float(per_second), int(last_sample))


def _moment(line: str) -> Moment | None:
    found = _MOMENT.fullmatch(line)
    if not found:
        return None
    hour, minute, second = map(int, found.group("hour", "minute", "second"))
    clock = clock_ns(hour, minute, second, found["decimals"])
    return Moment(found["day"], clock, len(found["decimals"]))

"""COMTRADE (IEEE C37.111), the format of fault recorders: a .cfg with a .dat, or one .cff."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from svdlib._checks import Floats
from svdlib.reading.formats.comtrade_config import Analog, Config, Moment, parse_config
from svdlib.reading.formats.comtrade_samples import read_samples
from svdlib.reading.request import Request, check_bytes, listed
from svdlib.reading.table.cells import words
from svdlib.reading.table.columns import Column, Role, Table
from svdlib.reading.time.dates import parse_day

_CFG_MARK = re.compile(rb"[^\n]*\n\s*\d+\s*,\s*\d+ ?A\s*,\s*\d+ ?D\b", re.I)
_CFF_SECTION = re.compile(rb"--- *file type: *(CFG|INF|HDR|DAT)[^\n]*\n", re.I)
_STAMP_LIMITS = 2**31, 2**32  # at which a sample's stamp may start again


def find_config(path: Path) -> Path | None:
    """The .cfg or .cff of the record that a file belongs to, if it belongs to one."""
    config = _beside(path, ".cfg") if path.suffix.lower() in (".dat", ".hdr", ".inf") else None
    with (config or path).open("rb") as file:
        start = file.read(1000).removeprefix(b"\xef\xbb\xbf").lstrip()
    is_comtrade = _CFG_MARK.match(start) or _CFF_SECTION.match(start)
    return (config or path) if is_comtrade else None


def _beside(path: Path, suffix: str) -> Path | None:
    name = path.with_suffix(suffix).name.lower()
    found = [other for other in path.parent.iterdir() if other.name.lower() == name]
    return max(found, key=lambda other: other.stem == path.stem, default=None)


def comtrade_table(path: Path, request: Request) -> Table:
    """The times, the analog channels in the file's units, and the status channels."""
    text, data = _text_and_data(path, request)
    config = parse_config(text)
    request.notes.append(f"COMTRADE {config.revision}, {config.file_type}, scaled as its .cfg says")
    samples = read_samples(data, config, request)
    seconds = _seconds(samples.stamps, config, request)
    columns = [_time_column(seconds, config, request)]
    names = _distinct_names(config.analogs)
    for analog, parts, counts in zip(config.analogs, names, samples.counts.T, strict=True):
        values = analog.scale * counts + analog.offset
        column = Column(len(columns), parts, values=values, measured=True)
        column.short_parts = [analog.name]
        column.words = words(analog.name) | words(analog.unit)
        columns.append(column)
    for name, values in zip(config.status_names, samples.status.T, strict=True):
        columns.append(Column(len(columns), [name], values=values, measured=True, role=Role.STATUS))
    if secondary := [analog.name for analog in config.analogs if analog.is_secondary]:
        request.notes.append(f"the values of {listed('channel', secondary)} are secondary ones")
    request.keep_sentinels = True  # the format has its own codes; 32767 is a saturated reading
    request.trigger = _trigger_row(seconds, config, request)
    return Table(columns, np.arange(1, len(seconds) + 1))


def _text_and_data(path: Path, request: Request) -> tuple[str, bytes]:
    """The configuration's text, and the samples' bytes."""
    content = path.read_bytes()
    _, *pieces = _CFF_SECTION.split(content)
    if sections := dict(zip(map(bytes.upper, pieces[::2]), pieces[1::2], strict=True)):
        content, data = sections.get(b"CFG", b""), sections.get(b"DAT", b"")
    elif samples := _beside(path, ".dat"):
        check_bytes(samples.stat().st_size)
        data = samples.read_bytes()
    else:
        raise ValueError(f"this COMTRADE record needs its samples, {path.stem}.dat, beside it")
    try:
        return content.decode(request.encoding or "utf-8-sig"), data
    except UnicodeError:
        if request.encoding:
            raise ValueError(f"the text is not valid {request.encoding}; pass --encoding") from None
    request.guess_encoding()
    return content.decode("cp1252", "replace"), data


def _distinct_names(analogs: list[Analog]) -> list[list[str]]:
    """The parts of each name. Namesakes get their phase, circuit or unit, if that differs."""
    names = [[analog.name] if analog.name else [] for analog in analogs]
    phases = [analog.phase for analog in analogs]
    circuits = [analog.circuit for analog in analogs]
    units = [analog.unit for analog in analogs]
    for details in phases, circuits, units:
        namesakes = defaultdict(list)
        for j, parts in enumerate(names):
            namesakes[tuple(parts)].append(j)
        for group in namesakes.values():
            if len({details[j] for j in group}) > 1:
                for j in group:
                    names[j] += [details[j]] if details[j] else []
    return names


def _seconds(stamps: Floats, config: Config, request: Request) -> Floats:
    """Each sample's time after the first."""
    by_stamps = _unwrapped(stamps) * config.stamp_seconds
    if config.timed_by_stamps and np.isfinite(by_stamps).any():
        return by_stamps
    rates = np.array([rate.per_second for rate in config.rates])
    if not (rates > 0).all():
        raise ValueError("this COMTRADE record has neither a sampling rate nor time stamps")
    if len(set(rates)) > 1:
        request.notes.append(f"the record has {listed('rate', rates.tolist())} samples per second")
        request.ignore_gaps = True
    ends = np.array([rate.last_sample for rate in config.rates])
    if ends.sum() == len(stamps):  # some recorders count each rate's samples afresh
        ends = ends.cumsum()
    if not (np.diff(ends) >= 0).all():
        raise ValueError("this COMTRADE configuration is damaged: its rates' last samples go back")
    ends[-1] = max(ends[-1], len(stamps))

    def changing_at(edges: np.ndarray) -> Floats:
        edges = np.append(0, edges)
        at_edges = np.append(0, np.cumsum(np.diff(edges) / rates))
        return np.interp(np.arange(len(stamps)), edges, at_edges)

    # A new rate begins with the step up to its first sample. For some recorders it is the next.
    usual, late = changing_at(ends - 1), changing_at(ends)
    return late if np.abs(by_stamps - late).max() < np.abs(usual - late).max() / 2 else usual


def _unwrapped(stamps: Floats) -> Floats:
    """The counts since the first stamp. In 32 bits, microseconds last only 72 minutes."""
    known = np.isfinite(stamps)
    counts = stamps.copy()
    if known.any():
        steps = np.diff(stamps[known], prepend=stamps[known][0])
        if limit := next((each for each in _STAMP_LIMITS if np.ptp(stamps[known]) < each), None):
            steps[steps < -limit / 2] += limit
        counts[known] = np.cumsum(steps)
    return counts


def _date_order(config: Config, request: Request) -> str:
    return request.date_order or ("mdy" if config.revision == 1991 else "dmy")


def _as_date(moment: Moment | None, order: str) -> np.datetime64 | None:
    if moment is None or (day := parse_day(moment.day, order)) is None:
        return None
    return np.datetime64(day, "ns") + np.timedelta64(moment.clock, "ns")


def _time_column(seconds: Floats, config: Config, request: Request) -> Column:
    """The samples' dates, or their seconds from the start if the record has no date."""
    order = _date_order(config, request)
    start = _as_date(config.start, order)
    if config.start is None or start is None:
        problem = f"the record has no date in the order {order}"
        request.note(f"{problem}, so times are seconds from its start", "--date-order")
        return Column(0, ["time"], values=seconds)
    if any(_as_date(config.start, other) not in (start, None) for other in ("dmy", "mdy")):
        shown = f"{config.start.day} is {parse_day(config.start.day, order)}"
        request.note(f"the date is read in the order {order}: {shown}", "--date-order")
    if config.utc_offset.strip("+-0hH"):
        request.notes.append(
            f"times are the recorder's own, whose offset from UTC is {config.utc_offset}"
        )
    stamps = start + np.rint(seconds * 1e9).astype("m8[ns]")
    return Column(0, ["time"], kind="time", values=seconds, stamps=stamps)


def _trigger_row(seconds: Floats, config: Config, request: Request) -> int | None:
    """The first row from the trigger on. None if that is the very first, or there is none."""
    if config.start is None or config.trigger is None:
        return None
    delay = (config.trigger.clock - config.start.clock) / 1e9
    if config.trigger.day != config.start.day:
        order = _date_order(config, request)
        start, trigger = _as_date(config.start, order), _as_date(config.trigger, order)
        if start is None or trigger is None:
            return None
        delay = float((trigger - start) / np.timedelta64(1, "s"))
    return int(np.argmax(seconds >= delay)) or None

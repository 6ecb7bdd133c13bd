"""COMTRADE (IEEE C37.111), the format of fault recorders: a .cfg with a .dat, or one .cff.

The ``comtrade`` package parses and scales. It fills a short .dat with zeros and takes the year 95
at its word, so the number of samples, the missing cells and the times are settled here.
"""

import math
import re
from pathlib import Path

import comtrade
import numpy as np

from svdlib._checks import Floats
from svdlib.reading.request import Request, check_bytes, check_size, listed
from svdlib.reading.table.cells import words
from svdlib.reading.table.columns import Column, Role, Table
from svdlib.reading.time.dates import parse_day

_CFG = re.compile(rb"[^\n]*\n\s*\d+\s*,\s*\d+ ?A\s*,\s*\d+ ?D\b", re.I)
_SECTION = re.compile(rb"--- *file type: *(CFG|INF|HDR|DAT)[^\n]*\n", re.I)
_START_TIME = re.compile(r" *(\d+[/.-]\d+[/.-]\d+) *, *(\d+):(\d+):(\d+)\.?(\d*) *")
_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}


def find_config(path: Path) -> Path | None:
    """The .cfg or .cff of the record that a file belongs to, if it belongs to one."""
    config = _beside(path, ".cfg") if path.suffix.lower() in (".dat", ".hdr", ".inf") else None
    with (config or path).open("rb") as file:
        start = file.read(1000).removeprefix(b"\xef\xbb\xbf").lstrip()
    return (config or path) if _CFG.match(start) or _SECTION.match(start) else None


def _beside(path: Path, suffix: str) -> Path | None:
    name = path.with_suffix(suffix).name.lower()
    found = [other for other in path.parent.iterdir() if other.name.lower() == name]
    return max(found, key=lambda other: other.stem == path.stem, default=None)


def comtrade_table(config: Path, request: Request) -> Table:
    """The times, the analog channels in the file's units, and the status channels."""
    text, data = _parts(config, request)
    record = comtrade.Comtrade(use_numpy_arrays=True, use_double_precision=True, ignore_warnings=1)
    try:
        text, start = _tidied(text)
        record.cfg.read(text)
    except (ValueError, TypeError, IndexError, MemoryError) as error:
        raise ValueError(f"this COMTRADE configuration is damaged: {error}") from None
    samples = _checked(data, record.cfg)
    try:
        record.read(text, samples)
    except (ValueError, comtrade.ComtradeError) as error:
        raise ValueError(f"the COMTRADE samples cannot be read: {error}") from None
    request.notes.append(f"COMTRADE {record.rev_year}, {record.ft}, scaled as its .cfg says")
    columns = [_time(record, _seconds(record, samples), start, request)]
    for channel, values in zip(record.cfg.analog_channels, record.analog, strict=True):
        values[np.abs(values - channel.b) > 1e38 * abs(channel.a)] = np.nan  # FLOAT32's mark
        columns.append(Column(len(columns), [channel.name], values=values, measured=True))
        columns[-1].words |= words(channel.uu)
    for name, values in zip(record.status_channel_ids, record.status, strict=True):
        columns.append(Column(len(columns), [name], values=1.0 * values, measured=True))
        columns[-1].role = Role.STATUS
    if secondary := [c.name for c in record.cfg.analog_channels if c.pors.upper() == "S"]:
        request.notes.append(f"the values of {listed('channel', secondary)} are secondary ones")
    request.keep_sentinels = True  # the format has its own mark; 32767 is a saturated reading
    return Table(columns, np.arange(1, record.total_samples + 1))


def _parts(config: Path, request: Request) -> tuple[str, bytes]:
    """The configuration's text, and the samples' bytes."""
    content = config.read_bytes()
    _, *pieces = _SECTION.split(content)
    if sections := dict(zip(map(bytes.upper, pieces[::2]), pieces[1::2], strict=True)):
        content, data = sections.get(b"CFG", b""), sections.get(b"DAT", b"")
    elif samples := _beside(config, ".dat"):
        check_bytes(samples.stat().st_size)
        data = samples.read_bytes()
    else:
        raise ValueError(f"this COMTRADE record needs its samples, {config.stem}.dat, beside it")
    try:
        text = content.decode(request.encoding or "utf-8-sig")
    except UnicodeError:
        if request.encoding:
            raise ValueError(f"the text is not valid {request.encoding}; pass --encoding") from None
        text = content.decode("cp1252", "replace")
        request.guess_encoding()
    return "\n".join(text.strip().splitlines()), data


def _tidied(text: str) -> tuple[str, re.Match[str] | None]:
    """The configuration without the liberties that recorders take, and its first time stamp."""
    lines = text.split("\n")
    *names, year = (cell.strip() for cell in lines[0].split(","))
    if len(names) < 2 or not re.fullmatch(r"(19|20)\d\d", year):
        year = "1991"
    lines[0] = f",,{year if year in ('1991', '2013') else '1999'}"
    analog, status = map(int, re.findall(r"\d+", lines[1])[1:3])
    for k in range(2, 2 + analog):  # ranges and ratios, which we do not use, may be blank
        cells = lines[k].split(",")
        lines[k] = ",".join(cells[:6] + [cell.strip() or "0" for cell in cells[6:]])
    rates = 3 + analog + status  # the line that counts them
    first = rates + max(int(lines[rates]), 1) + 1
    if first == rates + 2 and not float(lines[rates + 1].split(",")[0]):
        lines[rates] = "0"  # a rate of 0 also means that the samples' own stamps tell the time
    stamps = [_START_TIME.fullmatch(lines[k]) for k in (first, first + 1)]
    # The length of the fraction says whether the samples' stamps are in µs or ns.
    lines[first : first + 2] = [f"01/01/2000,00:00:00.{s and s[5] or 0}" for s in stamps]
    return "\n".join(lines[: first + 4]), stamps[0]


def _checked(data: bytes, cfg: comtrade.Cfg) -> bytes | list[str]:
    """The samples, if they are as many and as wide as the configuration says."""
    count, width = cfg.sample_rates[-1][1], 2 + cfg.analog_count + cfg.status_count
    check_size(count, width)
    lines = []
    if cfg.ft.upper() == "ASCII":
        text = data.decode("utf-8-sig", "replace").rstrip("\x1a\0 \r\n").replace(" ", "")
        gone = {""} if cfg.rev_year == "1991" else {"", "99999"}
        for number, line in enumerate(text.split(), 1):
            cells = line.split(",")
            if len(cells) < width or any(cells[width:]):
                raise ValueError(
                    f"COMTRADE sample {number} has {len(cells)} cells, where the .cfg says {width}"
                )
            analog = slice(2, 2 + cfg.analog_count)
            cells[analog] = ["nan" if cell in gone else cell for cell in cells[analog]]
            lines.append(",".join(cells[:width]))
        held = len(lines)
    elif cfg.ft.upper() in _BYTES:
        size = _sample_bytes(cfg)
        padded = not data[count * size :].strip(b"\x1a\0\r\n")
        held = min(len(data) // size, count) if padded else math.ceil(len(data) / size)
    else:
        raise ValueError(f"this COMTRADE configuration is damaged: {cfg.ft!r} is no file type")
    if held != count or not count:
        raise ValueError(
            f"the COMTRADE .dat holds {held:,} samples, where the .cfg says {count:,}: it is "
            f"{'cut short' if held < count else 'too long'}, or belongs to another record; "
            "copy it again, or mend the last sample's number in the .cfg"
        )
    return lines or data


def _seconds(record: comtrade.Comtrade, samples: bytes | list[str]) -> Floats:
    """Each sample's time after the first: by its place, since the samples' numbers may wrap."""
    cfg, count = record.cfg, len(record.time)
    if cfg.timestamp_critical:
        return record.time - record.time[0]
    rates, lasts = np.transpose(cfg.sample_rates)
    # A new rate begins with the step up to its first sample. For some recorders it is the next.
    usual, late = (
        np.interp(np.arange(count), edges, np.append(0, np.cumsum(np.diff(edges) / rates)))
        for edges in (np.append(0, lasts - 1), np.append(0, lasts))
    )
    if isinstance(samples, bytes):
        stamps = np.ndarray(count, "<u4", samples, 4, (_sample_bytes(cfg),))
    else:
        stamps = np.array([float(line.split(",", 2)[1] or "nan") for line in samples])
    told = (stamps - float(stamps[0])) * cfg.time_base * cfg.timemult
    return late if np.abs(told - late).max() < np.abs(usual - late).max() / 2 else usual


def _sample_bytes(cfg: comtrade.Cfg) -> int:
    return 8 + _BYTES[cfg.ft.upper()] * cfg.analog_count + 2 * math.ceil(cfg.status_count / 16)


def _time(
    record: comtrade.Comtrade, seconds: Floats, stamp: re.Match[str] | None, request: Request
) -> Column:
    """The samples' dates, or their seconds from the start if the record has no date."""
    rates = [rate for rate, _ in record.cfg.sample_rates]
    if len(set(rates)) > 1:
        request.notes.append(f"the record has {listed('rate', rates)} samples per second")
        request.ignore_gaps = True
    column = Column(0, ["time"], values=seconds)
    order = request.date_order or ("mdy" if record.rev_year == "1991" else "dmy")
    if not stamp or not (day := parse_day(stamp[1], order)):
        problem = f"the record has no date in the order {order}"
        request.note(f"{problem}, so times are seconds from its start", "--date-order")
        return column
    if {parse_day(stamp[1], other) for other in ("dmy", "mdy")} - {day, None}:
        request.note(f"the date is read in the order {order}: {stamp[1]} is {day}", "--date-order")
    _, hour, minute, second, fraction = stamp.groups()
    start = (3600 * int(hour) + 60 * int(minute) + int(second)) * 10**9
    start += int(fraction[:9].ljust(9, "0"))
    column.stamps = np.datetime64(day, "ns") + start + np.rint(seconds * 1e9).astype("m8[ns]")
    column.kind = "time"
    return column

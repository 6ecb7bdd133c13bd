"""The .dat of a COMTRADE record: its samples as stored, and which of them are missing."""

import math
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.reading.formats.comtrade_config import Config
from svdlib.reading.request import Request, check_size, listed
from svdlib.reading.table.cells import number

_BINARY_COUNTS = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_PADDING = b"\x1a\0\r\n"
_NO_STAMP = 2**32 - 1
_NO_FLOAT = 1e38  # FLOAT32 marks a missing value with the largest float
_MISSING_CODES = {  # by file type and revision; an empty cell is missing in all of them
    "ASCII": {1991: 999_999, 1999: 99_999},
    "BINARY": {1991: -1, 1999: -(2**15), 2013: -(2**15)},
    "BINARY32": {1991: -(2**31), 1999: -(2**31), 2013: -(2**31)},
    "FLOAT32": {},
}
_CELLS_CONVERTED = 200_000  # from text at a time, so that few are held as strings


class Samples(NamedTuple):
    """A row for each sample, with NaN for an empty cell."""

    numbers: Floats
    stamps: Floats
    counts: Floats
    """A column for each analog channel, not yet scaled."""
    status: Floats
    """A column for each status channel."""

    def first(self, count: int) -> "Samples":
        return Samples(*(part[:count] for part in self))


def read_samples(data: bytes, config: Config, request: Request) -> Samples:
    """The samples, with NaN for each missing count."""
    if config.file_type == "ASCII":
        samples = _from_text(data, config, request)
    else:
        samples = _from_binary(data, config)
    samples = _as_many_as_declared(samples, config.rates[-1].last_sample, request)
    _blank_missing(samples.counts, config, request)
    return samples


def _from_text(data: bytes, config: Config, request: Request) -> Samples:
    status_start = 2 + len(config.analogs)
    width = status_start + len(config.status_names)
    text = data.decode("utf-8-sig", "replace").rstrip("\x1a\0 \r\n")
    lines = text.replace(" ", "").replace("\t", "").split()
    check_size(len(lines), width)
    table = np.empty((len(lines), width))
    missing = {"", *request.missing}
    block = 1 + _CELLS_CONVERTED // width
    for first in range(0, len(lines), block):
        rows = []
        for sample, line in enumerate(lines[first : first + block], first + 1):
            cells = line.split(",")
            if len(cells) < width or any(cells[width:]):
                raise ValueError(
                    f"COMTRADE sample {sample} has {len(cells)} cells, where the .cfg says {width}"
                )
            readings = ["nan" if cell in missing else cell for cell in cells[2:status_start]]
            rows.append([cells[0], cells[1] or "nan", *readings, *cells[status_start:width]])
        try:
            table[first : first + block] = np.array(rows, dtype=float)
        except ValueError as error:
            raise ValueError(f"the COMTRADE samples cannot be read: {error} (--missing)") from None
    return Samples(table[:, 0], table[:, 1], table[:, 2:status_start], table[:, status_start:])


def _from_binary(data: bytes, config: Config) -> Samples:
    status_count = len(config.status_names)
    layout = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("counts", _BINARY_COUNTS[config.file_type], (len(config.analogs),)),
            ("status", "u1", (2 * math.ceil(status_count / 16),)),  # a bit each, in 16-bit words
        ]
    )
    held, declared = len(data) // layout.itemsize, config.rates[-1].last_sample
    if not data[declared * layout.itemsize :].strip(_PADDING):
        held = min(held, declared)
    if data[held * layout.itemsize :].strip(_PADDING):
        raise ValueError(
            f"the COMTRADE .dat ends within sample {held + 1:,}, where the .cfg says {declared:,} "
            f"of {layout.itemsize} bytes each: it is cut short, or belongs to another record"
        )
    check_size(held, 2 + len(config.analogs) + status_count)
    stored = np.frombuffer(data, layout, held)
    bits = np.unpackbits(stored["status"], axis=1, count=status_count, bitorder="little")
    return Samples(
        numbers=stored["number"].astype(float),
        stamps=np.where(stored["stamp"] == _NO_STAMP, np.nan, stored["stamp"]),
        counts=stored["counts"].astype(float),
        status=bits.astype(float),
    )


def _as_many_as_declared(samples: Samples, declared: int, request: Request) -> Samples:
    """Recorders miscount. Samples that are numbered in turn belong to the record all the same."""
    held = len(samples.numbers)
    if held == declared > 0:
        return samples
    mismatch = f"the COMTRADE .dat holds {held:,} samples, where the .cfg says {declared:,}"
    in_turn = np.diff(samples.numbers) % 2**16 == 1  # some recorders count in 16 bits
    if held > 1 and held >= declared - 1 and in_turn.all():
        request.notes.append(f"{mismatch}; they are numbered in turn, so all are read")
        return samples
    if held == declared + 1 > 2 and in_turn[:-1].all():
        request.notes.append(f"{mismatch}; the last is out of turn, and is left out")
        return samples.first(declared)
    raise ValueError(
        f"{mismatch}: it is {'too long' if held > declared else 'cut short'}, or belongs to "
        "another record; copy it again, or mend the last sample's number in the .cfg"
    )


def _blank_missing(counts: Floats, config: Config, request: Request) -> None:
    """Blank this revision's code for a missing value, and point out another revision's."""

    def where(cells: np.ndarray) -> str:
        names = [config.analogs[j].name for j in np.flatnonzero(cells.any(axis=0))]
        return f"{cells.sum():,} in {listed('channel', names)}"

    asked = [number(item, ".") for item in request.missing]
    counts[np.isin(counts, np.array(asked, float)) | (np.abs(counts) > _NO_FLOAT)] = np.nan
    codes = _MISSING_CODES[config.file_type]
    own_code = codes.get(config.revision)
    if not request.keep_sentinels and (marked := counts == own_code).any():
        counts[marked] = np.nan
        decision = f"treated the count {own_code} as missing, as COMTRADE {config.revision} does"
        request.note(f"{decision}: {where(marked)}", "--keep-sentinels")

    lowest = np.array([analog.lowest for analog in config.analogs])
    highest = np.array([analog.highest for analog in config.analogs])
    for code in sorted(set(codes.values()) - {own_code, -1}):
        if (suspect := (counts == code) & ((code < lowest) | (code > highest))).any():
            request.note(
                f"kept the count {code} as a reading, though it is out of range and other "
                f"revisions mark a missing value so: {where(suspect)}",
                f"--missing={code}",
            )

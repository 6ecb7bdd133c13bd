"""The kinds of array that the reader passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Texts = NDArray[np.object_]
"""Cells as they are written, each a ``str``."""
Dates = NDArray[np.datetime64]
Durations = NDArray[np.timedelta64]
Times = NDArray[Any]
"""Dates, clock times with no date, or plain numbers. The file decides which: see ``dtype``."""
Stored = NDArray[Any]
"""An array in whatever ``dtype`` the file stores it."""


def are_dates(times: Times) -> bool:
    """Whether the times are ``datetime64``."""
    return times.dtype.kind == "M"


def are_clock_times(times: Times) -> bool:
    """Whether the times are ``timedelta64``: since midnight, or since the recording began."""
    return times.dtype.kind == "m"


def are_numbers(times: Times) -> bool:
    """Whether the times are the file's own numbers, in an unknown unit."""
    return times.dtype.kind == "f"

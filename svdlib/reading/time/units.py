"""Lengths of time, in the nanoseconds that the reader's times count."""

MICRO_NS = 10**3
MILLI_NS = 10**6
SECOND_NS = 10**9
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS


def clock_ns(hours: int, minutes: int, seconds: int = 0, decimals: str = "") -> int:
    """The nanoseconds in a clock time. ``decimals`` are the digits after the seconds' point."""
    fraction = int(decimals[:9].ljust(9, "0"))
    return hours * HOUR_NS + minutes * MINUTE_NS + seconds * SECOND_NS + fraction

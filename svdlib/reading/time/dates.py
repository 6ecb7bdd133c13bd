"""Which of a date's numbers is the day, which the month and which the year.

An *order* is ``dmy``, ``mdy`` or ``ymd``.
"""

import re
from datetime import date
from typing import TypeVar

import numpy as np
import pandas as pd

from svdlib._checks import Floats
from svdlib.reading.array_types import Dates
from svdlib.reading.table.cells import kind

_THREE_NUMBERS = re.compile(
    r"(?:[A-Z]+,? )?(?P<first>\d+)(?P<mark>[-/.年]) ?(?P<second>\d+)[-/.月] ?(?P<third>\d+)日?"
)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_ANY_MONTH = "|".join(_MONTHS)
_MONTH_FIRST = re.compile(rf"({_ANY_MONTH})\D*(\d+)(?=\D+\d)")
_MONTH_BETWEEN = re.compile(rf"\D*(?P<before>\d+)\D*?(?P<month>{_ANY_MONTH})\D*(?P<after>\d+)")
_CUSTOMARY_ORDERS = {".": ["dmy"], "/": ["dmy", "mdy"]}  # with hyphens, any order is usual
_PIVOT = 70  # two-digit years run from 1970 to 2069
YEARS = range(1679, 2262)  # what datetime64[ns] can hold

_Years = TypeVar("_Years", int, Floats)


def full_year(year: _Years) -> _Years:
    """The year, or years, with a century if it has only two digits."""
    return year + (year < 100) * 1900 + (year < _PIVOT) * 100


def parse_day(text: str, order: str) -> date | None:
    """The date, with its three numbers in ``order`` unless the spelling shows another."""
    try:
        day = _spelled_day(text, order)
    except (ValueError, OverflowError):
        return None
    return day if day and day.year in YEARS else None


def _spelled_day(text: str, order: str) -> date | None:
    if found := _THREE_NUMBERS.fullmatch(text):
        if len(found["first"]) == 4:
            order = "ymd"
        numbers = map(int, found.group("first", "second", "third"))
        part = dict(zip(order, numbers, strict=True))
        return date(full_year(part["y"]), part["m"], part["d"])
    if kind(text) != "time":
        return None
    if found := _MONTH_BETWEEN.fullmatch(_MONTH_FIRST.sub(r"\2\1", text)):
        before, after = found["before"], found["after"]
        year_first = len(before) == 4 or (order == "ymd" and len(after) < 4)
        year, day = (before, after) if year_first else (after, before)
        return date(full_year(int(year)), _MONTHS.index(found["month"]) + 1, int(day))
    return pd.Timestamp(text).date()


def likely_orders(dates: dict[str, Dates], example: str, timed: bool) -> list[str]:
    """The orders that remain possible, given the distinct dates as each valid order reads them.

    Days that follow each other in one order are months or years apart in another. That settles it
    if the rows have clock times (``timed``), or if there are more dates than a year has months.
    """
    spans = {order: _span_in_days(days) for order, days in dates.items()}
    customary = ["dmy"]
    if found := _THREE_NUMBERS.fullmatch(example):
        customary = _CUSTOMARY_ORDERS.get(found["mark"], list(dates))
    orders = [order for order in dates if order in customary] or list(dates)
    if "ymd" in spans and 2 * spans["ymd"] < min(spans[order] for order in orders):
        orders.append("ymd")  # against custom, but far closer together

    many_dates = len(dates[orders[0]]) > 12
    if many_dates:
        monthly = [order for order in orders if not (pd.DatetimeIndex(dates[order]).day > 1).any()]
        orders = monthly or orders
    if not (timed or many_dates):
        return orders
    shortest = min(spans[order] for order in orders)
    return [order for order in orders if spans[order] == shortest]


def _span_in_days(dates: Dates) -> int:
    return int(np.ptp(dates[~np.isnat(dates)].astype("M8[D]").astype(np.int64)))

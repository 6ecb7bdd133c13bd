"""A threshold from the tail of a statistic on quiet rows, and the few rows that stray from it."""

import math

import numpy as np
from scipy.special import gammaincc, gammainccinv

from svdlib._checks import Floats

_RAREST = 600.0  # exp(−600) is still a float; further out, the gamma tail is exponential
_TAIL = 25, 20, 3  # the tail is one value in 25; at least 20 to fit a mean, but at most one in 3
_NOISELESS = 1e-6  # a statistic that varies less, for its mean, has no tail: a counter's, say
_APART = 8  # high values an eighth of a window apart have different rows as their present
EVIDENCE = 3  # fewer events than this say next to nothing about their rate
_ROWS_PER_STRAY = 1000  # beyond a few, outliers more frequent than this are a habit
_STRAY = 2  # a peak this many times the height that the rest explain is not of their kind
_SHARE = 4  # a quarter: the most rows to leave out, and the window's part before a peak


def tail_level(statistic: Floats, rate: float, window: int) -> float:
    """The level that a series of σ₁ reaches on a fraction ``rate`` of its rows. NaN is skipped.

    σ₁² is close to a weighted sum of χ² variables, and so to a gamma law of the same mean and
    variance. If that law were exact, a value's rarity, −log P(exceeding it), would be exponential
    with mean 1. We fit the mean to the highest values instead, which corrects the tail.
    """
    rows = np.flatnonzero(~np.isnan(statistic))
    squares, n = statistic[rows] ** 2, len(rows)
    count = min(max(n // _TAIL[0], _TAIL[1]), n // _TAIL[2])
    if rate >= count / n:
        return math.sqrt(np.quantile(squares, 1 - rate))
    if squares.std() <= _NOISELESS * squares.mean():
        return _STRAY * math.sqrt(squares.mean())
    scale = squares.var() / squares.mean()
    shape = squares.mean() / scale
    top = np.argsort(squares)[-count - 1 :]
    rarity = -np.log(gammaincc(shape, squares[top] / scale) + math.exp(-_RAREST))
    slope = np.mean(rarity[1:] - rarity[0])
    # High values come in runs, and only separate runs are separate evidence. So the slope moves
    # halfway to 1, by one standard error at most, and we average over what is unknown of it.
    runs = max(1 + int(np.sum(np.diff(np.sort(rows[top])) > max(window // _APART, 1))), EVIDENCE)
    slope -= min((slope - 1) / 2, runs**-0.5)
    wanted = rarity[0] + slope * runs * math.expm1((math.log(count / n) - math.log(rate)) / runs)
    within = min(wanted, _RAREST)
    return math.sqrt(scale * (gammainccinv(shape, math.exp(-within)) + wanted - within))


def most_strays(rows: int) -> int:
    """How many outliers can be called stray. More are a habit, and must raise the threshold."""
    return EVIDENCE + rows // _ROWS_PER_STRAY


def reach(row: int, window: int) -> slice:
    """The rows disturbed by a change whose σ₁ peaks at ``row``."""
    return slice(max(row - window // _SHARE, 0), row + window + 1)


def stray_peaks(statistic: Floats, window: int, most: int) -> list[int]:
    """The rows of up to ``most`` peaks of σ₁ that are twice as high as the others could explain.

    Lesser disturbances stay in: they are part of what the caller has called quiet.
    """
    n = np.sum(~np.isnan(statistic))
    rest, peaks, strays = statistic.copy(), [], []
    for _ in range(min(most, n // (_SHARE * (window + 1)))):
        peaks.append(int(np.nanargmax(rest)))
        rest[reach(peaks[-1], window)] = np.nan
        if statistic[peaks[-1]] > _STRAY * max(np.nanmax(rest), tail_level(rest, 1 / n, window)):
            strays = peaks.copy()
    return strays

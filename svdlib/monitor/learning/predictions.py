"""Finding the channels whose next move is known, and the rule that predicts each."""

import re
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from svdlib._checks import Floats
from svdlib._labels import Names
from svdlib.monitor.channels.predictable import PredictableChannels, goes_back
from svdlib.monitor.saved.declare import Indices

_ORDER = 4  # earlier moves to predict from: enough for a ramp and two sinusoids
_EXACT = 3e-3  # of a usual move: an error this small is the rounding of printed digits
_DEPARTURE = 10 * _EXACT  # which leaves room for a digit fewer
_RECURRENCES = 3  # a flickering digit may repeat its pattern once by chance, but hardly twice
_LEAST_MOVES = 24  # to fit five numbers to, or for a total to have not fallen in
_LEAST_RISES = 8  # fewer could be a slow drift, coarsely measured
_RATE_CHANGE = 4  # a total's move changes by this many times the most that it did in the quiet rows
_COUNTER_SLACK = 1.5  # of a counter's move: at a steady rate, rounding changes a move by just one
_STEADY = 0.5  # moves within this share of their size hide a jump from the detectors by their drift
# A phase angle also rises steadily while the frequency is high, and only its name can tell.
_ANGLE = re.compile(r"(?<![a-z])(ang|deg|rad\b|theta)|angle|°", re.I)


class _Rule(NamedTuple):
    """A move is ``constant`` plus ``weights`` times the moves ``lags`` rows before it."""

    lags: Indices
    weights: Floats
    constant: float


class _Prediction(NamedTuple):
    rule: _Rule
    tolerance: float
    total: bool


class _Signs(NamedTuple):
    """What a quick look at each channel's moves shows. Noise has none of the first three."""

    smooth: np.ndarray
    recurs: np.ndarray
    """Whether its largest move comes again and again."""
    one_way: np.ndarray
    downwards: np.ndarray


def find_predictable(quiet: Floats, names: Names) -> PredictableChannels:
    """The predictable channels among those of ``quiet`` that are not all NaN."""
    found = {}
    with np.errstate(all="ignore"):
        signs = _signs(quiet)
        for j in np.flatnonzero(signs.smooth | signs.recurs | signs.one_way).tolist():
            is_angle = bool(names and _ANGLE.search(names[j]))
            own = _Signs(*(sign[j] for sign in signs))
            if prediction := _predict(quiet[:, j], own, is_angle):
                found[j] = prediction

    columns, rules = np.array(list(found), dtype=np.intp), [each.rule for each in found.values()]
    total = np.array([each.total for each in found.values()], dtype=bool)
    return PredictableChannels(
        columns=columns,
        lags=np.array([rule.lags for rule in rules], dtype=np.intp).reshape(-1, _ORDER),
        weights=np.array([rule.weights for rule in rules], dtype=float).reshape(-1, _ORDER),
        constant=np.array([rule.constant for rule in rules], dtype=float),
        tolerance=np.array([each.tolerance for each in found.values()], dtype=float),
        total=total,
        downwards=total & signs.downwards[columns],
    )


def _signs(quiet: Floats) -> _Signs:
    moves = np.diff(quiet, axis=0)
    sizes = np.nan_to_num(np.abs(moves))
    largest, known = sizes.max(axis=0), np.sum(~np.isnan(moves), axis=0)
    usable = (known >= _LEAST_MOVES) & (largest > 0) & (largest < np.finfo(float).max)
    smooth = np.nansum(np.abs(np.diff(moves, axis=0)), axis=0) < sizes.sum(axis=0)
    recurs = np.sum(sizes >= largest * (1 - _EXACT), axis=0) >= _RECURRENCES

    ups, downs = np.sum(moves > 0, axis=0), np.sum(moves < 0, axis=0)
    downwards = downs > ups
    rarely_resets = np.minimum(ups, downs) * _LEAST_MOVES <= known
    never_goes_back = ~goes_back(np.where(downwards, -quiet, quiet)).any(axis=0)
    one_way = (np.maximum(ups, downs) >= _LEAST_RISES) & rarely_resets & never_goes_back
    return _Signs(usable & smooth, usable & recurs, usable & one_way, downwards)


def _predict(readings: Floats, signs: _Signs, is_angle: bool) -> _Prediction | None:
    moves = np.diff(readings)
    sizes = np.nan_to_num(np.abs(moves))
    unit = float(sizes.sum() / np.count_nonzero(sizes))
    scaled = moves / unit
    crosses_zero = np.nanmin(readings[1:]) < 0 < np.nanmax(readings[1:])
    total = bool(signs.one_way and not is_angle and not crosses_zero)

    rule = _periodic_rule(scaled) if signs.recurs else None
    if rule is None and signs.smooth:
        rule = _recurrence(scaled)
    if rule is not None:
        counter = total and bool((scaled == 0).any())  # a ramp never rests, but a counter does
        slack = _COUNTER_SLACK if counter else _DEPARTURE
        return _Prediction(rule._replace(constant=rule.constant * unit), slack * unit, counter)

    turns_steadily = signs.one_way and np.nanmax(scaled) - np.nanmin(scaled) < _STEADY
    if not total and not turns_steadily:
        return None
    onward = moves[moves <= 0] if signs.downwards else moves[moves >= 0]
    # A real angle has glitches, so its jump must also outdo a whole usual move.
    least = _DEPARTURE * unit if total else unit
    tolerance = max(_RATE_CHANGE * np.abs(np.diff(onward)).max(), least)
    return _Prediction(_same_as(lag=1), tolerance, total)


def _same_as(lag: int) -> _Rule:
    return _Rule(np.full(_ORDER, lag), np.eye(_ORDER)[0], 0.0)


def _periodic_rule(moves: Floats) -> _Rule | None:
    """The rule of moves that repeat exactly, in any shape."""
    longest = len(moves) // _RECURRENCES
    peak = int(np.nan_to_num(np.abs(moves[:longest])).argmax())
    following = moves[peak + 1 : peak + longest + 1]
    for lag in 1 + np.flatnonzero(np.abs(following - moves[peak]) <= _EXACT):
        error = np.abs(moves[lag:] - moves[:-lag])
        mostly_seen = np.sum(error <= _EXACT) >= len(moves) / 2
        if mostly_seen and not (error > _EXACT).any():
            return _same_as(int(lag))
    return None


def _recurrence(moves: Floats) -> _Rule | None:
    """The rule of moves that follow from the last few, as a sinusoid's do whatever its period."""
    rows = sliding_window_view(moves, _ORDER + 1)
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < _LEAST_MOVES:
        return None
    inputs, following = np.column_stack([rows[:, :-1], np.ones(len(rows))]), rows[:, -1]
    fit = np.linalg.lstsq(inputs, following)[0].astype(float)
    exact = np.abs(inputs @ fit - following).max() <= _EXACT
    # Large weights would fit one odd move, and magnify every later rounding.
    if not exact or np.abs(fit).max() >= 2**_ORDER:
        return None
    return _Rule(np.arange(_ORDER, 0, -1), fit[:-1], fit[-1])

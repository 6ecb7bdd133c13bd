"""Learning scale, correlation and a threshold for σ₁ from quiet rows."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from svdlib._checks import Floats
from svdlib.monitor.channels.gaps import Bridge
from svdlib.monitor.learning import calibration
from svdlib.monitor.learning.correlation import LEAST_PAIRS, learn_groups, mean_square, parts
from svdlib.monitor.learning.quiet import Quiet
from svdlib.monitor.learning.whitening import Group, Model
from svdlib.statistic import sigma1

_FOLDS = 8  # each model then sees most of the rows, at the cost of only nine fits


def learn(quiet: Quiet, window: int, rate: float) -> tuple[Model, float, list[int], bool]:
    """The model, the threshold, the stray rows left out, and whether the rate is extrapolated.

    A model fits its own rows too well, and a threshold set on them would be too low. So each
    stretch of rows is scored by a model learned from the others.
    """
    y, d = quiet.y, _deviations(quiet.y, window)
    strays: list[int] = []
    most = calibration.most_strays(len(y))
    usable = np.sum(~np.isnan(d), axis=1) > 0
    while True:
        model, statistic = _cross_validate(y, d, np.flatnonzero(usable), quiet.floor, window)
        peaks = calibration.stray_peaks(statistic, window, most)
        if not peaks:
            break
        for row in peaks:
            usable[calibration.reach(row, window)] = False
        strays, most = strays + peaks, most - len(peaks)
    # However still the quiet rows were, the threshold allows for one channel of Gaussian noise.
    lowest = -math.sqrt(window) * ndtri(rate / 2)
    return (
        replace(model, columns=quiet.columns, centre=quiet.centre, scale=quiet.unit * model.scale),
        max(calibration.tail_level(statistic, rate, window), float(lowest)),
        strays,
        bool(rate * np.sum(~np.isnan(statistic)) < calibration.EVIDENCE),
    )


def _deviations(y: Floats, window: int) -> Floats:
    """d: each row less the mean of the readings in the window before it."""
    total = sliding_window_view(np.nan_to_num(y[:-1]), window, axis=0).sum(axis=2)
    count = sliding_window_view(~np.isnan(y[:-1]), window, axis=0).sum(axis=2)
    d = np.full(y.shape, np.nan)
    np.divide(total, count, out=d[window:], where=count > 0)
    return y - d


def _cross_validate(
    y: Floats, d: Floats, rows: np.ndarray, floor: Floats, window: int
) -> tuple[Model, Floats]:
    """The model of the given ``rows``, and σ₁ at each under a model that has not seen it."""
    channels = y.shape[1]
    folds = np.array_split(rows, _FOLDS)
    guard = min(window, len(rows) // _FOLDS)  # neighbouring values of d share readings
    trains = [rows[(rows < fold[0] - guard) | (rows > fold[-1] + guard)] for fold in folds]
    overall = np.maximum(mean_square(d[rows]), floor)
    scales = []
    for train in [*trains, rows]:
        unseen = np.sum(~np.isnan(d[train]), axis=0) < LEAST_PAIRS
        scales.append(np.sqrt(np.where(unseen, overall, np.maximum(mean_square(d[train]), floor))))
    far = rows[rows > window]
    growth = mean_square(y[far] - y[far - window - 1]) - mean_square(y[far] - y[far - 1])
    drift = np.abs(growth) / window / overall

    roots = [
        (
            part,
            [group.root for group in learn_groups(d, part, [*trains, rows], folds, scales, window)],
        )
        for part in parts(channels, len(y))
    ]

    def model_of(k: int) -> Model:  # one at a time, since all nine would double the memory
        groups = [Group(part, each[k] @ each[k].T, each[k]) for part, each in roots]
        return Model(np.arange(channels), np.zeros(channels), scales[k], drift, groups)

    squares, real = np.full(len(y), np.nan), np.zeros(len(y))
    for k, fold in enumerate(folds):
        first, model = fold[0] - window, model_of(k)
        filled, fraction = Bridge(model, window).fill(model.standardise(y[first : fold[-1] + 1]))
        squares[fold] = sigma1(model.whiten(filled), window)[fold - first] ** 2
        real[fold] = fraction[fold - first]
    # Gaps lower σ₁, and the threshold must also hold for rows that have none.
    enough = real > np.median(real[rows]) / 2
    return model_of(-1), np.sqrt(squares / np.where(enough, real, np.nan))

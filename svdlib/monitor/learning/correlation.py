"""Learning how channels move together, from few rows or rows with gaps."""

import math

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.learning.whitening import Group

# Tried in turn. They crowd near 0, where a small difference matters most to the inverse.
_SHRINKAGES = np.array([0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1.0])
LEAST_PAIRS = 8  # a mean of fewer products is too often far from the truth to be used
_PRIOR_ROWS = 10  # the identity weighs at least as much as this many rows
_MOST_FORCED = 0.1  # more shrinkage than this costs sensitivity, so only held-out rows may ask it
_COMMON = 0.5  # a direction with less variance is a channel's own noise, and predicts no other
_FILLS = 8  # rounds of filling: the choice of a shrinkage needs no more than a rough fill
_GROUP = 512  # the most channels whitened together, which keeps the cost linear in channels
_WIDE = 4 * _GROUP  # up to here, learning whole groups takes a few seconds, however few the rows
_SMALL_GROUP = 64  # smaller groups than this save no more time


def parts(channels: int, rows: int) -> list[slice]:
    """The neighbouring channels to whiten together.

    A group costs its size cubed, and few rows cannot show how so many channels move together.
    So a record that is both wide and short gets groups of as many channels as it has rows.
    """
    size = max(rows, _SMALL_GROUP) if channels > _WIDE and rows < _GROUP else _GROUP
    count = math.ceil(channels / size)
    return [slice(channels * k // count, channels * (k + 1) // count) for k in range(count)]


def mean_square(values: Floats) -> Floats:
    """The mean square of each column's present cells, or 0 where it has none."""
    return np.nansum(values**2, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)


def learn_groups(
    d: Floats,
    part: slice,
    trains: list[np.ndarray],
    folds: list[np.ndarray],
    scales: list[Floats],
    window: int,
) -> list[Group]:
    """The whitening of ``part`` for each set of training rows.

    The correlation matrix is shrunk towards the identity, by the amount that makes the held-out
    rows most likely. That keeps it invertible with duplicates, or with more channels than rows.
    """
    spectra, loss = [], np.zeros(len(_SHRINKAGES))
    for k, (train, scale) in enumerate(zip(trains, scales, strict=True)):
        values, vectors = np.linalg.eigh(_correlation(d[train, part] / scale[part]))
        values = np.abs(values)  # gaps can leave the pairs a little inconsistent
        spectra.append((values, vectors))
        if k < len(folds):
            held = d[folds[k], part] / scale[part]
            power = np.mean((_complete(held, values, vectors) @ vectors) ** 2, axis=0)
            shrunk = values + _SHRINKAGES[:, None] * (1 - values)
            loss += np.sum(np.log(shrunk) + power / shrunk, axis=1)
    least = _least_shrinkage(d[trains[-1], part] / scales[-1][part], window)
    shrinkage, result = max(_SHRINKAGES[np.argmin(loss)], least), []
    for values, vectors in spectra:
        root = vectors / np.sqrt(values + shrinkage * (1 - values)) @ vectors.T
        result.append(Group(part, root @ root.T, root))
    return result


def _least_shrinkage(z: Floats, window: int) -> float:
    """More for a record that has seen few of the ways in which channels can part.

    That is one with few rows, or with slow trends: a d that persists from one window to the next.
    """
    persistence = np.nansum(z[window + 1 :] * z[: -window - 1], axis=0) / len(z)
    return min(
        max(_PRIOR_ROWS / len(z), float(np.mean(np.maximum(persistence, 0) ** 2))), _MOST_FORCED
    )


def _correlation(z: Floats) -> Floats:
    """The correlation of standardised d, each pair's from the rows where both are present.

    A channel whose scale was raised to half a step counts as having that much noise of its own.
    """
    present = ~np.isnan(z)
    if present.all():
        result = z.T @ z / len(z)
    else:
        size, z = np.sqrt(mean_square(z)), np.where(present, z, 0)
        result = z.T @ z
        shared = (z**2).T @ present
        enough = (present.T.astype(float) @ present >= LEAST_PAIRS) & (shared * shared.T > 0)
        result *= np.outer(size, size) / np.sqrt(np.where(enough, shared * shared.T, np.inf))
    np.fill_diagonal(result, 1)
    return result


def _complete(held: Floats, values: Floats, vectors: Floats) -> Floats:
    """Fill missing cells roughly from the strong common directions; zeros would belie those."""
    missing = np.isnan(held)
    filled = np.where(missing, 0, held)
    if missing.any():
        common = vectors * np.clip(1 - _COMMON / np.maximum(values, _COMMON), 0, 1) @ vectors.T
        for _ in range(_FILLS):
            filled[missing] = (filled @ common)[missing]
    return filled

"""Learning how channels move together, from few rows or rows with gaps."""

import math
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.saved.declare import Indices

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
    wide_and_short = channels > _WIDE and rows < _GROUP
    size = max(rows, _SMALL_GROUP) if wide_and_short else _GROUP
    count = math.ceil(channels / size)
    return [slice(channels * k // count, channels * (k + 1) // count) for k in range(count)]


def mean_square(values: Floats) -> Floats:
    """The mean square of each column's present cells, or 0 where it has none."""
    return np.nansum(values**2, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)


class Split(NamedTuple):
    """Rows to learn from, and rows to judge the result by."""

    train: Indices
    held_out: Indices | None
    """None for the last split, which learns from all rows."""
    scale: Floats
    """Of each channel, in the rows of ``train``."""


class _Spectrum(NamedTuple):
    values: Floats
    vectors: Floats


def learn_roots(d: Floats, part: slice, splits: list[Split], lag: int | None) -> list[Floats]:
    """For each split, the symmetric matrix that whitens the channels in ``part``.

    The correlation matrix is shrunk towards the identity, by the amount that makes the held-out
    rows most likely. That keeps it invertible with duplicates, or with more channels than rows.
    If a ``lag`` is given, trends that outlast it are a reason to shrink too.
    """
    spectra, loss = [], np.zeros(len(_SHRINKAGES))
    for train, held_out, scale in splits:
        values, vectors = np.linalg.eigh(_correlation(d[train, part] / scale[part]))
        spectrum = _Spectrum(np.abs(values), vectors)  # gaps leave the pairs a little inconsistent
        spectra.append(spectrum)
        if held_out is not None:
            unseen = _complete(d[held_out, part] / scale[part], spectrum)
            power = np.mean((unseen @ vectors) ** 2, axis=0)
            shrunk = spectrum.values + _SHRINKAGES[:, None] * (1 - spectrum.values)
            loss += np.sum(np.log(shrunk) + power / shrunk, axis=1)
    whole = splits[-1]
    least = _least_shrinkage(d[whole.train, part] / whole.scale[part], lag)
    shrinkage = max(_SHRINKAGES[np.argmin(loss)], least)
    return [
        vectors / np.sqrt(values + shrinkage * (1 - values)) @ vectors.T
        for values, vectors in spectra
    ]


def _least_shrinkage(z: Floats, lag: int | None) -> float:
    """More for a record that has seen few of the ways in which channels can part.

    That is one with few rows, or with slow trends: a d that persists from one window to the next.
    """
    least = _PRIOR_ROWS / len(z)
    if lag is not None:
        persistence = np.nansum(z[lag:] * z[:-lag], axis=0) / len(z)
        least = max(least, float(np.mean(np.maximum(persistence, 0) ** 2)))
    return min(least, _MOST_FORCED)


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


def _complete(rows: Floats, spectrum: _Spectrum) -> Floats:
    """Fill missing cells roughly from the strong common directions; zeros would belie those."""
    values, vectors = spectrum
    missing = np.isnan(rows)
    filled = np.where(missing, 0, rows)
    if missing.any():
        common = vectors * np.clip(1 - _COMMON / np.maximum(values, _COMMON), 0, 1) @ vectors.T
        for _ in range(_FILLS):
            filled[missing] = (filled @ common)[missing]
    return filled

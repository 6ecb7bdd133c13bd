"""Three passes that compute σ₁ along a stream, from the fastest to the most general.

``found[i]`` is σ₁ at row ``i + window`` of ``y``. Each pass replaces those NaNs in it that it can
vouch for, and reads ``y`` a piece at a time.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from svdlib import _checks
from svdlib._checks import Floats, Reals
from svdlib.statistic.certified import SAFE, top_eigenvalues

_CELLS = 2**19  # numbers in a work array: enough to hide Python's overhead, few enough to cache
# These choose between passes that give the same values. Each is about where their speeds cross.
_FEW_CHANNELS, _SHORT_WINDOW = 6, 3  # up to either, a matrix is too small for sharing to pay
_LONG_WINDOW = 8  # in rows per channel: beyond it, ΔΔᵀ is far smaller than ΔᵀΔ
_FEW_ROWS, _FEW_CELLS = 4, 2**14  # the work that setting up a shared pass costs as much as
_BAND_CHANNELS, _BAND_CELLS = 512, 2**13  # from both on, inner products take most of the time
_BAND_ROWS = 1536  # a longer piece repeats less work at its ends, but drifts off its centre
_DIRECT_ROWS = 1024  # rows searched at once for values still open


def fill(found: Floats, y: Reals, window: int) -> None:
    """Run the passes that suit this shape."""
    channels = y.shape[1]
    long_enough = len(found) > _FEW_ROWS + _FEW_CELLS // (channels * window)
    with np.errstate(all="ignore"):  # overflow shows in a result, which is left to the next pass
        if long_enough and worth_sharing(channels, window):
            if channels >= max(_BAND_CHANNELS, _BAND_CELLS // window):
                fill_from_bands(found, y, window)
            fill_from_blocks(found, y, window)
        fill_directly(found, y, window)


def worth_sharing(channels: int, window: int) -> bool:
    """Whether to work with ΔᵀΔ, whose entries neighbouring rows share, and not the small ΔΔᵀ."""
    return channels > _FEW_CHANNELS and _SHORT_WINDOW < window <= _LONG_WINDOW * channels


def fill_from_bands(found: Floats, y: Reals, window: int) -> None:
    """For many channels: centre a long piece on one row, and form each inner product just once.

    A value is kept only if its window lies near that centre, so that nothing large has cancelled.
    """
    length = min(len(found), max(_BAND_ROWS, 2 * window))
    # Only entries near the diagonal are used, so the rows of a matrix can overlap in memory.
    work = np.zeros((2, window + length, 4 * window))
    strides = work.strides[0], work.strides[1] - work.itemsize, work.itemsize
    centred = np.empty((2, window, y.shape[1]))
    for _, part, rows in _pieces(found, y, window, length):
        band, squares = as_strided(work, (2, len(rows), len(rows)), strides)
        centre = rows[window].astype(np.float64)
        for tile, top in enumerate(range(0, len(rows), window)):
            new, old = centred[tile % 2, : len(rows) - top], centred[1 - tile % 2]
            np.subtract(rows[top : top + window], centre, out=new, dtype=np.float64)
            here = slice(top, top + len(new))
            band[here, here] = new @ new.T
            if top:  # row i of a tile is within a window of rows i, i + 1, ... of the tile before
                half, cross = window // 2, band[here, top - window : top]
                cross[:half] = new[:half] @ old.T
                cross[half:, half:] = new[half:] @ old[half:].T
                band[top - window : top, here] = cross.T
        np.square(work[0], out=work[1])
        [value] = top_eigenvalues(band[None], squares[None], window, y.shape[1])
        farthest = sliding_window_view(band.diagonal(), window + 1).max(axis=1)
        np.sqrt(value, out=part, where=farthest <= 2 * value)


def fill_from_blocks(found: Floats, y: Reals, window: int) -> None:
    """Centre each block on a row that all its windows share, so that nothing large can cancel."""
    channels, span = y.shape[1], 2 * window + 1
    most = min(max(1, _CELLS // (span * (channels + 2 * span))), -(-len(found) // (window + 1)))
    work = np.empty(most * span * (channels + 2 * span))
    for _, part, rows in _pieces(found, y, window, most * (window + 1)):
        blocks = -(-len(part) // (window + 1))
        size = -(-len(part) // blocks)
        starts = np.minimum(np.arange(blocks) * size, len(part) - size)  # the last may overlap
        members = starts[:, None] + np.arange(window + size)
        centred = work[: members.size * channels].reshape(*members.shape, -1)
        gram, squares = work[-2 * members.size * (window + size) :].reshape(2, *members.shape, -1)

        rows = rows.astype(np.float64, copy=False)
        rows.take(members, axis=0, out=centred, mode="clip")  # the default mode buffers
        centred -= rows[starts + window, None]
        np.matmul(centred, centred.mT, out=gram)
        np.square(gram, out=squares)
        part[members[:, :size]] = np.sqrt(top_eigenvalues(gram, squares, window, channels))


def fill_directly(found: Floats, y: Reals, window: int) -> None:
    """Form each remaining history matrix. A NaN or an infinity in ``y`` ends up here: refuse it."""
    batch = max(1, _CELLS // 8 // (max(window, 4) * y.shape[1]))
    for first, part, rows in _pieces(found, y, window, batch * -(-_DIRECT_ROWS // batch)):
        missing = np.flatnonzero(np.isnan(part))
        for index in (missing[i : i + batch] for i in range(0, len(missing), batch)):
            deltas = rows[index[:, None] + np.arange(window)].astype(np.float64, copy=False)
            deltas -= rows[index + window, None].astype(np.float64, copy=False)
            part[index] = spectral_norms(deltas)
            for i in index[~np.isfinite(part[index])]:
                _checks.finite("y", rows[i : i + window + 1], first_row=first + i)


def spectral_norms(matrices: Floats) -> Floats:
    """The largest singular value of each matrix in a stack, at any scale."""
    wide = matrices.shape[1] <= matrices.shape[2]
    gram = matrices @ matrices.mT if wide else matrices.mT @ matrices
    trace = gram.trace(axis1=1, axis2=2)
    if ((trace > SAFE[0]) & (trace < SAFE[1])).all():
        return np.sqrt(np.linalg.eigvalsh(gram)[:, -1])
    norms = np.abs(matrices).max(axis=(1, 2))  # already the answer where it is 0, inf or NaN
    usable = (norms > 0) & (norms < np.inf)
    if usable.any():
        norms[usable] *= spectral_norms(matrices[usable] / norms[usable, None, None])
    return norms


def _pieces(
    found: Floats, y: Reals, window: int, length: int
) -> Iterator[tuple[int, Floats, Reals]]:
    """Each piece of ``found`` that has a NaN: where it starts, a view of it, and its rows of y."""
    for first in range(0, len(found), length):
        part = found[first : first + length]
        if np.isnan(part).any():
            yield first, part, y[first : first + length + window]

"""The ladder: which spans are compared, and how each contrast is put in standard deviations.

A rung (j, w) is the mean of the last j rows less the mean of the w rows before them.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from svdlib._checks import Floats
from svdlib.monitor.learning.whitening import Group, Model
from svdlib.monitor.saved.storage import Fields

Integers = NDArray[np.int64]

SHORT, LONG = 16, 128  # the two lengths of past: one that drift hardly touches, one that is quiet
_SHORT_PRESENTS = 1, 2, 4, 8
_LONG_PRESENTS = 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64  # each at most twice the one before
MEMORY = LONG + _LONG_PRESENTS[-1]
LARGEST = 1e7  # a larger move, in noise levels, counts as this, so that running sums stay accurate
_SPARE = 0.8  # the weight of a short past where nothing drifts, which leaves it little of the rate
_SPANS, _PASTS = 3, 4  # quiet rows must hold a rung three times to show its spread, its past four


def rungs(quiet_rows: int = 10**9) -> Integers:
    """The pairs (j, w) whose spread that many quiet rows can show.

    >>> rungs(50).tolist()
    [[1, 1], [1, 12], [2, 12], [4, 12]]
    """
    short, long = (min(w, quiet_rows // _PASTS) for w in (SHORT, LONG))
    pairs = [(j, short) for j in _SHORT_PRESENTS]
    pairs += [(j, long) for j in _LONG_PRESENTS if long >= 2 * short]
    return np.array([(1, 1), *(pair for pair in pairs if _SPANS * sum(pair) <= quiet_rows)])


def still_weights(pairs: Integers) -> Floats:
    """Where nothing drifts, shorter pasts only serve while the longest holds the last change."""
    return np.where(pairs[:, 1] == pairs[:, 1].max(), 1, _SPARE)


def typical(pairs: Integers, past: int) -> int:
    """The rung that stands for all with this past: long enough for drift to show in it."""
    return int(np.flatnonzero((pairs[:, 1] == past) & (pairs[:, 0] <= SHORT))[-1])


def white(present: Any, past: Any) -> Any:
    """The variance of a contrast of independent noise with variance 1."""
    return 1 / present + 1 / past


class Block(NamedTuple):
    """Neighbouring channels that are whitened together."""

    part: slice
    root: Floats
    """Symmetric. It whitens the move from one row to the next."""
    basis: Floats
    """Orthonormal columns: the modes of the whitened channels, from still to drifting."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Ladder:
    """The rungs, and how their contrasts behave on quiet rows."""

    pairs: Integers
    """One (j, w) for each rung. The first is (1, 1)."""
    weights: Floats
    """What each rung's score counts for."""
    columns: NDArray[np.intp]
    """The columns of the stream that are in use."""
    centre: Floats
    scale: Floats
    """The origin and the unit in which each of them is measured here."""
    blocks: list[Block]
    """Empty if the noise is known, and so independent."""
    excess: Floats
    """For each rung and mode, the contrast's variance over what independent noise would give."""
    directions: Floats | None = None
    """The changes looked for, one in each row, in the units of ``scale``. None for any change."""
    trim: Floats | None = None
    """For each rung and each z, a factor under 1 where held-out rows showed it to be too large."""

    @cached_property
    def width(self) -> int:
        """The number of values of z that make one score."""
        return len(self.columns if self.directions is None else self.directions)

    def project(self, moves: Floats) -> Floats:
        """From channels to the coordinates in which contrasts are formed."""
        return _times(moves, self._into)

    def standard(self, contrasts: NDArray[Any], rungs: Any = slice(None)) -> NDArray[Any]:
        """z, for projected contrasts that are already divided by √white. They are overwritten.

        Each row belongs to one of ``rungs``, or all to the same.
        """
        gain, out, norm = self._stages
        z = contrasts if gain is None else np.multiply(contrasts, gain[rungs], out=contrasts)
        if out:
            z = _times(z, out)
        return z if norm is None else np.multiply(z, norm[rungs], out=z)

    def model(self, rung: int) -> Model:
        """One rung's contrast, described as gaps and alarms need it. The noise must be learned."""
        variance = self._channel_variance(rung)
        groups = []
        for part, root, basis in self.blocks:
            half = root @ basis / np.sqrt(self.excess[rung, part] * white(*self.pairs[rung]))
            half *= np.sqrt(variance[part, None])
            groups.append(Group(part, half @ half.T, half))
        # A random walk adds a third of its variance per row for each row that the rung spans.
        still = self._channel_variance(0) * white(*self.pairs[rung]) / 2
        drift = 3 * np.maximum(1 - still / variance, 0) / self.pairs[rung].sum()
        count = len(self.columns)
        return Model(np.arange(count), np.zeros(count), np.sqrt(variance), drift, groups)

    def gap_model(self, past: int) -> Model:
        """For bridging gaps: one row's contrast with that past, but correlated as a longer
        present's is. A cell is then filled with all the drift that its relatives show."""
        single = self.model(int(np.argmax(self.pairs[:, 1] == past)))
        return replace(single, groups=self.model(typical(self.pairs, past)).groups)

    def fields(self) -> dict[str, Any]:
        """What a saved file holds."""
        blocks = {str(k): {"root": b.root, "basis": b.basis} for k, b in enumerate(self.blocks)}
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "blocks": blocks
        }

    @classmethod
    def load(cls, saved: Fields, channels: int) -> Self:
        """The ladder that :meth:`fields` describes."""
        pairs, columns = saved.positive("pairs", (None, 2), int), saved.columns("columns", channels)
        fit = pairs[:1].tolist() == [[1, 1]] and pairs.sum(axis=1).max() <= MEMORY
        saved.require(fit, "pairs", f"begin with (1, 1), and span at most {MEMORY} rows")
        count, done, blocks = len(columns), 0, list[Block]()
        while saved.has(name := f"blocks/{len(blocks)}"):
            size = len(saved.array(f"{name}/root", (None, None)))
            root, basis = (saved.array(f"{name}/{key}", (size, size)) for key in ("root", "basis"))
            blocks.append(Block(slice(done, done := done + size), root, basis))
        saved.require(count and done in (0, count), "blocks", "cover the columns")
        ladder = cls(
            pairs=pairs,
            weights=saved.positive("weights", (len(pairs),)),
            columns=columns,
            centre=saved.array("centre", (count,)),
            scale=saved.positive("scale", (count,)),
            blocks=blocks,
            excess=saved.positive("excess", (len(pairs), max(done, 1))),
        )
        if saved.value("directions", np.ndarray | None) is not None:
            directions = saved.array("directions", (None, count))
            saved.require(len(directions) and directions.any(axis=1), "directions", "not be zero")
            ladder = replace(ladder, directions=directions)
        if saved.value("trim", np.ndarray | None) is not None:
            ladder = replace(ladder, trim=saved.positive("trim", (len(pairs), ladder.width)))
        return ladder

    def _channel_variance(self, rung: int) -> Floats:
        loadings = zip(self._loadings, self.blocks, strict=True)
        parts = [loading @ self.excess[rung, block.part] for loading, block in loadings]
        return np.concatenate(parts) * white(*self.pairs[rung])

    @cached_property
    def _loadings(self) -> list[Floats]:
        """How much of each mode's variance each channel has."""
        return [
            np.square(np.linalg.solve(block.root, block.basis), dtype=float)
            for block in self.blocks
        ]

    @cached_property
    def _drifts(self) -> bool:
        """Whether the modes differ, so that each rung needs a whitening of its own."""
        return bool(np.ptp(self.excess, axis=1).any())

    @cached_property
    def _into(self) -> list[Floats]:
        """The diagonal blocks of the matrix behind :meth:`project`."""
        into: list[Any] = [b.root @ b.basis if self._drifts else b.root for b in self.blocks]
        if self.directions is None or self._drifts:
            return [] if all(np.allclose(b, np.eye(len(b)), 0, 1e-12) for b in into) else into
        along = _times(self.directions, into)
        along = along / np.abs(along).max(axis=1, keepdims=True)  # so that no square overflows
        return [_times(along / np.linalg.norm(along, axis=1, keepdims=True), into).T.copy()]

    @cached_property
    def _stages(self) -> tuple[Any, list[Any], Any]:
        """Factors for the modes, the blocks of a matrix, and factors for z. None stands for 1."""
        excess, norm = self.excess, 1.0 if self.trim is None else self.trim
        if not self._drifts:
            gain, out, norm = np.ones(1), [], norm / np.sqrt(excess[..., :1])
        elif self.directions is None:  # back to the channels, so that a sparse change stays sparse
            gain, out = excess**-0.5, [block.basis.T for block in self.blocks]
        else:  # the matched filter
            along = _times(self.directions, self._into).T
            along /= np.abs(along).max(axis=0)
            gain, out, norm = 1 / excess, [along], norm / np.sqrt(1 / excess @ along**2)
        # Single precision is twice as fast, and seven digits of z are plenty.
        first, last = (None if np.all(x == 1) else np.float32(x) for x in (gain, norm))
        return first, [np.ascontiguousarray(block, np.float32) for block in out], last


def _times(rows: NDArray[Any], blocks: list[Any]) -> NDArray[Any]:
    """``rows`` times the matrix that has these blocks on its diagonal, if there are any."""
    if len(blocks) < 2:
        return (
            rows.dot(blocks[0])
            if blocks and rows.ndim < 3
            else rows @ blocks[0]
            if blocks
            else rows
        )
    parts = np.split(rows, np.cumsum([len(block) for block in blocks[:-1]]), axis=-1)
    return np.concatenate([p @ block for p, block in zip(parts, blocks, strict=True)], axis=-1)

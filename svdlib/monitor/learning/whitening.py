"""A learned change of coordinates, under which quiet channels look like equal, unrelated noise."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf

from svdlib._checks import Floats
from svdlib.monitor.saved.storage import Fields

# Readings are clipped this many noise levels from their centre, so that a sentinel such as 1e38
# is a huge change but does not round the other channels away when they are mixed.
_CLIP = 1e12
_ROUNDS = 6  # of reweighting: each about squares a quiet channel's estimate, so few are needed
_LEAST_PRIOR = 1e-6  # keeps the ridge finite once an estimate has reached zero
_CHANCE = 6  # the largest of m quiet shares passes 2 log m + 6 about one time in 50 or less
_MINOR = 25  # a channel that moved under a fifth as far as the first is not named


class Group(NamedTuple):
    """Neighbouring channels that are whitened together."""

    part: slice
    precision: Floats
    """The inverse of their correlation matrix."""
    root: Floats
    """The symmetric square root of ``precision``."""


def standardise(values: Floats, centre: Floats, scale: Floats) -> Floats:
    """Remove each column's offset and unit. NaN stays NaN."""
    with np.errstate(over="ignore"):
        result = np.subtract(values, centre, order="C")
        result /= scale
    return np.clip(result, -_CLIP, _CLIP, out=result)


@dataclass(frozen=True, eq=False)
class Model:
    """How d, a row less the mean of the window before it, behaves when nothing happens."""

    columns: NDArray[np.intp]
    """The columns of the stream that are in use. The other fields follow their order."""
    centre: Floats
    scale: Floats
    """The root mean square of d."""
    drift: Floats
    """The variance that a channel's level gains with each row, in units of ``scale``²."""
    groups: list[Group]

    def fields(self) -> dict[str, Any]:
        """What to save."""
        return {
            "columns": self.columns,
            "centre": self.centre,
            "scale": self.scale,
            "drift": self.drift,
            "sizes": np.array([len(group.root) for group in self.groups]),
            "roots": np.concatenate([group.root.ravel() for group in self.groups]),
        }

    @classmethod
    def load(cls, fields: Fields, channels: int) -> Self:
        """The model that has these :meth:`fields`, for a stream of so many ``channels``."""
        columns = fields.columns("columns", channels)
        sizes = fields.positive("sizes", (None,), int).tolist()
        fields.require(sum(sizes) == len(columns) > 0, "sizes", "sum to the number of columns")
        roots, groups, first = fields.array("roots", (sum(n**2 for n in sizes),)), [], 0
        for n in sizes:
            root, roots = roots[: n**2].reshape(n, n), roots[n**2 :]
            groups.append(Group(slice(first, first := first + n), root @ root.T, root))
            fields.require(dpotrf(groups[-1].precision)[1] == 0, "roots", "be invertible")
        drift = fields.array("drift", columns.shape)
        fields.require(drift >= 0, "drift", "not be negative")
        centre, scale = fields.array("centre", drift.shape), fields.positive("scale", drift.shape)
        return cls(columns, centre, scale, drift, groups)

    def standardise(self, rows: Floats) -> Floats:
        """The columns in use, each in units of its own scale."""
        return standardise(rows.take(self.columns, axis=1), self.centre, self.scale)

    def whiten(self, rows: Floats) -> Floats:
        """Standardised rows, with the correlation between channels taken out."""
        return np.hstack([rows[:, group.part] @ group.root for group in self.groups])

    def carriers(self, change: Floats, missing: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The channels that moved, largest share first, given a standardised d.

        Whitening smears one channel's step over its relatives, and without it a small step hides
        in the drift. So we split d into quiet behaviour and a sparse change, by ridge regression
        in which each channel's prior variance is its last estimate squared. A channel's share is
        its change squared, over the variance that the other channels cannot explain.
        """
        share = np.empty(len(change))
        for part, precision, _ in self.groups:
            pull, prior = precision @ change[part], change[part] ** 2 + 1
            for _ in range(_ROUNDS):
                moved = np.linalg.solve(precision + np.diag(1 / prior), pull)
                prior[:] = moved**2 + _LEAST_PRIOR
            share[part] = moved**2 * precision.diagonal()
        share[missing] = -1
        return leading(share)


def leading(share: Floats) -> NDArray[np.intp]:
    """The channels worth naming, largest first, given shares that are χ²₁ when quiet."""
    chance = 2 * math.log(len(share)) + _CHANCE
    least = max(share.max() / _MINOR, min(chance, share.max() / 2))
    return np.argsort(-share, kind="stable")[: np.sum(share >= least)]

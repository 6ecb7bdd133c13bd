"""Which spans are compared. A rung (j, w) is the mean of the last j rows less that of w before."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike

from svdlib._checks import Floats
from svdlib.monitor.saved.declare import POSITIVE, Array, Indices, Mask, require

SHORT_PAST, LONG_PAST = 16, 128  # one that drift hardly touches, and one that is quiet
LONGEST = 64  # the top present, unless the user asks for another
TALLEST = 2**16  # the most that may be asked for: the detector keeps ten times as many rows
_SHORT_PRESENTS = 1, 2, 4, 8
_PAST_PER_PRESENT = 4  # in a taller ladder. Its past then adds only a quarter to the variance
_SPARE = 0.8  # the weight of a short past where nothing drifts, which leaves it little of the rate


@dataclass(frozen=True, eq=False)
class Rungs:
    """The rungs of a ladder. The first is (1, 1), which is the move from one row to the next."""

    presents: Annotated[Indices, Array(int, "rungs", must=POSITIVE)]
    pasts: Annotated[Indices, Array(int, "rungs", must=POSITIVE)]

    @classmethod
    def up_to(cls, longest: int = LONGEST, longest_past: int | None = None) -> Self:
        """The rungs whose presents reach ``longest``, with pasts cut to ``longest_past``.

        >>> list(Rungs.up_to(6))
        [(1, 1), (1, 16), (2, 16), (4, 16), (1, 128), (2, 128), (3, 128), (4, 128), (6, 128)]
        """
        # 1, 2, 3, 4, 6, 8, 12, ...: from 2 on, each is at most 1.5 times the one before.
        steps = sorted(factor * 2**power for factor in (1, 3) for power in range(17))
        presents = [j for j in steps if j < longest] + [longest]
        times = _PAST_PER_PRESENT if longest > LONGEST else 0
        pairs = [(1, 1)]
        pairs += [(j, SHORT_PAST) for j in _SHORT_PRESENTS if j <= longest]
        pairs += [(j, max(LONG_PAST, times * j)) for j in presents]
        if longest_past is not None:
            cut = {(j, min(w, longest_past)) for j, w in pairs if 2 * j <= longest_past}
            pairs = sorted(cut, key=lambda pair: pair[::-1])
        return cls(*np.array(pairs).T.copy())

    def loaded(self) -> None:
        require(list(self)[:1] == [(1, 1)], "presents", "begin with the rung (1, 1)")
        tallest = max(self.presents.max(), self.pasts.max() / _PAST_PER_PRESENT)
        require(tallest <= TALLEST, "presents", f"be at most {TALLEST}")

    def __len__(self) -> int:
        return len(self.presents)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.presents.tolist(), self.pasts.tolist(), strict=True)

    def only(self, kept: Mask) -> "Rungs":
        return Rungs(self.presents[kept], self.pasts[kept])

    @cached_property
    def spans(self) -> Indices:
        """The rows that each rung covers."""
        return self.presents + self.pasts

    @cached_property
    def memory(self) -> int:
        """The longest span."""
        return int(self.spans.max())

    @cached_property
    def white(self) -> Floats:
        """The variance of each rung's contrast, for independent noise with variance 1."""
        return white(self.presents, self.pasts)

    def still_weights(self) -> Floats:
        """Where nothing drifts, short pasts only serve while the long hold the last change."""
        return np.where(self.pasts >= min(self.pasts.max(), LONG_PAST), 1, _SPARE)

    def typical(self, past: int) -> int:
        """The rung that stands for all with this past: long enough for drift to show in it."""
        return int(np.flatnonzero((self.pasts == past) & (self.presents <= SHORT_PAST))[-1])

    @cached_property
    def main_pasts(self) -> list[int]:
        """The lengths of past that have a ``typical`` rung, shortest first."""
        return np.unique(self.pasts[self.presents <= SHORT_PAST]).tolist()


def white(present: ArrayLike, past: ArrayLike) -> Floats:
    """The variance of a contrast of independent noise with variance 1."""
    return np.divide(1, present) + np.divide(1, past)

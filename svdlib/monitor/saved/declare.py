"""How a class declares what is saved of it.

**Every attribute that is annotated in the class's body is saved,** under its own name without a
leading underscore. Nothing else is. The annotation also says what a file must hold::

    @dataclass
    class HeldChannels:
        columns: Annotated[Indices, Columns("held")]
        jump: Annotated[Floats, Array(float, "held", must=POSITIVE)]

A name such as "held" stands for a length, which must be the same wherever it occurs.

A dataclass is built from its fields. Any other class is a working part of a stream: a fresh one
is made, and its fields are then overwritten. Either may have a method ``loaded``, which is called
last, to check the fields against one another or to derive other attributes from them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Rule:
    """What must be true of a number, or of each number in an array."""

    words: str
    holds: Callable[[NDArray[np.number]], ArrayLike]


FINITE = Rule("be finite", np.isfinite)
POSITIVE = Rule("be positive", lambda x: np.isfinite(x) & (x > 0))
NOT_NEGATIVE = Rule("not be negative", lambda x: x >= 0)  # infinity is allowed
PROBABILITY = Rule("lie strictly between 0 and 1", lambda x: (x > 0) & (x < 1))
ANY_FLOAT = Rule("be a float", lambda x: True)  # NaN and infinity are allowed


class Array:
    """An array of float, int or bool. Each length is a name, or None for any.

    With no lengths at all, it must have the shape that it has in a fresh stream.
    """

    def __init__(self, kind: type, *shape: str | None, must: Rule = FINITE) -> None:
        self.kind, self.shape, self.must = kind, shape, must


class Columns(Array):
    """A vector of distinct column numbers."""

    def __init__(self, length: str) -> None:
        super().__init__(int, length)


@dataclass(frozen=True)
class Length:
    """An integer that is one of the named lengths."""

    name: str


def require(holds: ArrayLike, field: str, what: str) -> None:
    """Refuse a loaded ``field`` unless ``holds`` is true throughout."""
    if not np.all(holds):
        raise ValueError(f"{field} must {what}")

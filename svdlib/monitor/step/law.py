"""The far tail of a score that is a sum of independent terms."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from svdlib._checks import Floats

_LATTICE = 2**16  # of the lattice, and of the values of z put on it: a level is then good to 0.1%
_OVERSHOOT = 8  # z is followed this far past any value that matters, and the score this many times


class Tail(NamedTuple):
    """The law of a score, where it is rare."""

    beyond: float
    """A level that is rarer than was asked for."""
    chance: Callable[[Floats], Floats]
    """At least P(score ≥ x), for each x."""

    def moved(self, slope: float, offset: float) -> "Tail":
        """The tail of ``slope`` times the score, plus ``offset``."""

        def chance(x: Floats) -> Floats:
            return self.chance(np.maximum(x - offset, 0) / slope)

        return Tail(slope * self.beyond + offset, chance)


def of_sum(term_of: Callable[[Floats], Floats], width: int, rarity: float) -> Tail:
    """The sum of ``term_of(z²)`` over ``width`` standard normal z, out to a chance of e^−rarity.

    Its law is a convolution, done here by FFT. Weighting each value x by e^(tilt·x), as in a
    Chernoff bound, keeps the far tail from being rounded away.
    """
    from scipy.optimize import minimize_scalar

    z = (np.arange(_LATTICE) + 0.5) * (math.sqrt(2 * rarity) + _OVERSHOOT) / _LATTICE
    term, log_mass = term_of(z**2), -(z**2) / 2 - logsumexp(-(z**2) / 2)
    chernoff = minimize_scalar(
        lambda tilt: (width * logsumexp(log_mass + tilt * term) + rarity) / tilt, bounds=(0, 1)
    )
    tilt, beyond = chernoff.x, float(chernoff.fun)

    # Each mass is shared between the two lattice points around it, which keeps the mean.
    x = np.arange(_LATTICE) * _OVERSHOOT * beyond / _LATTICE
    below, over = np.divmod(np.minimum(term, x[-2]), x[1])
    mass, share = softmax(log_mass + tilt * term), over / x[1]
    one_term = np.bincount(below.astype(int), mass * (1 - share), _LATTICE)
    one_term += np.bincount(below.astype(int) + 1, mass * share, _LATTICE)

    tilted = np.abs(np.fft.irfft(np.fft.rfft(one_term) ** width))
    untilted = tilted * np.exp(np.minimum(tilt * (beyond - x) - rarity, 100))
    tail = np.cumsum(untilted[::-1])[::-1]
    return Tail(beyond, lambda levels: np.interp(levels, x - x[1] / 2, tail))

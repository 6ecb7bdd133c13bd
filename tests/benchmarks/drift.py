"""Quiet Gaussian streams with several kinds of drift, and changes of several shapes to add."""

import numpy as np
from scipy.signal import lfilter

KINDS = ("no drift", "common walk", "pure walks", "mean-reverting", "trends")
T = np.arange(1200)
SHAPES = {
    "spike": 50 * (T == 500),
    "short pulse": 50 * (np.abs(T - 502) <= 2),
    "quick ramp": 40 * np.clip((T - 499) / 10, 0, 1),
    "long ramp": 200 * np.clip((T - 499) / 400, 0, 1),
    "slow ramp": 20 * np.clip((T - 499) / 400, 0, 1),
    "recovery": 50 * (T >= 500) * np.exp(-np.abs(T - 500) / 20),
    "oscillation": 20 * np.sin((T - 500) * np.pi / 20) * (np.abs(T - 700) < 200),
    "slow oscillation": 20 * np.sin((T - 500) * np.pi / 75) * (T > 500),
}


def drifting(kind, rows, channels, seed):
    """A stream in which every five channels add one common factor."""
    rng = np.random.default_rng(seed)
    factors = max(channels // 5, 1)
    common = rng.standard_normal((rows, factors)) @ rng.standard_normal((factors, channels))
    own, noise = rng.standard_normal((2, rows, channels))
    if kind == "no drift":
        return noise + common
    if kind == "common walk":
        return noise + 0.3 * common.cumsum(axis=0)
    if kind == "pure walks":
        return (own + common).cumsum(axis=0)
    if kind == "mean-reverting":
        return noise + lfilter([1], [1, -0.95], own + common, axis=0)
    if kind == "trends":  # the slope itself wanders, as a phase angle's does
        return noise + 0.05 * lfilter([1], [1, -0.9], common, axis=0).cumsum(axis=0)
    raise ValueError(f"unknown kind {kind!r}")

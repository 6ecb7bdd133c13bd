"""The learned detectors in Chapter 11's second world, where loads and generators both move.

The packages are left out: they assume a still grid.
"""

from bisect import bisect_left
from functools import cache

import numpy as np
from steps_entrants import NEVER
from steps_still import NOISE, RUN_LENGTH, STRETCH, calibrate, measured_run_length
from tqdm import tqdm

import svdlib
from svdlib import Detector, StepDetector

MOVE, QUIET, FITS = 0.01, 5000, 5
STRETCHES = 80  # for each fit, to set its threshold; and as many again to measure the run length
RUNS, WATCH = 30, 32  # for each fit
APART = 200  # samples from one attack to the next, by which every rung has forgotten it
SIZES = 0.05 * 1.04 ** np.arange(127)
WINDOWS = 1, 2, 4, 16, 32, 64, 128
SURE = 0.9

GRID = svdlib.load_grid("case39")
ATTACKS = svdlib.sparse_attacks(GRID)
JUNCTIONS = np.flatnonzero((GRID.load == 0) & (GRID.generation == 0))


def moving():
    """For each detector and attack, the size that is caught nine times in ten within WATCH."""
    rng = np.random.default_rng(0)

    def run(samples):
        moves = {"load_step": MOVE, "generation_step": MOVE}
        return svdlib.simulate(GRID, samples, NOISE, seed=rng, **moves).y

    fits = [fitted(run(QUIET)) for _ in range(FITS)]
    fresh = [run(APART + 2 * STRETCHES * STRETCH) for _ in fits]
    later = [run((RUNS + 1) * APART) for _ in fits]
    found = {
        name: enter([each[name] for each in fits], fresh, later)
        for name in tqdm(fits[0], desc="moving grid")
    }
    return {
        "setting": {"run_length": RUN_LENGTH, "quiet": QUIET, "move": MOVE, "watch": WATCH},
        "fits": FITS,
        "runs": FITS * RUNS,
        "attacks": [" ".join(attack.meters) for attack in ATTACKS],
        "hidden": [not attack.a[JUNCTIONS].any() for attack in ATTACKS],
        "detectors": found,
    }


def fitted(quiet):
    """For each detector, a function that gives its statistic over the threshold that it learned."""
    rate = 1 / RUN_LENGTH
    detectors = {
        "step": StepDetector.fit(quiet, rate),
        "step, listed": StepDetector.fit(quiet, rate, ATTACKS),
    }
    detectors |= {f"σ₁, {w}": Detector.fit(quiet, w, rate) for w in WINDOWS}
    return {name: relative(detector) for name, detector in detectors.items()}


def relative(detector):
    learned, detector.threshold = detector.threshold, NEVER
    return lambda y: detector.scan(y).statistic[APART:] / learned


def enter(statistics, fresh, later):
    """One factor on the thresholds of all the fits gives the run length."""
    quiet = [
        statistic(y).reshape(2, STRETCHES, STRETCH, 1)
        for statistic, y in zip(statistics, fresh, strict=True)
    ]
    records = np.maximum.accumulate(np.concatenate(quiet, axis=1), axis=2)
    factor = calibrate(records[0])

    def caught(a):
        attacked = np.outer(np.arange(len(later[0])) // APART, a)
        found = [statistic(y + attacked) for statistic, y in zip(statistics, later, strict=True)]
        return np.mean(np.reshape(found, (-1, APART))[:, :WATCH].max(axis=1) >= factor)

    needed = [size_needed(caught, attack.a) for attack in ATTACKS]
    return measured_run_length(records, factor) | {"factor": factor.round(3), "needed": needed}


def size_needed(caught, direction):
    """By bisection on SIZES, and then a straight line between two neighbours.

    The share bends sharply near SURE, so a line between distant sizes would give too much.
    """
    share = cache(lambda size: caught(size * direction))
    k = bisect_left(SIZES, SURE, key=share)
    if k in (0, len(SIZES)):
        raise ValueError("the size needed lies outside SIZES")
    sizes = SIZES[k - 1 : k + 1]
    return round(np.interp(SURE, [share(size) for size in sizes], sizes), 3)

"""The rematch on a still grid: every detector at one run length, on the same streams.

The true readings cancel in every statistic, so a stream is standard normal noise plus the attack.
"""

from typing import NamedTuple

import numpy as np
from steps_entrants import METERS, Focus, Gridcp, Sigma1, Step
from tqdm import tqdm

import svdlib

NOISE, RUN_LENGTH, PAST = 0.05, 1000, 1000
QUIET_STREAMS, STRETCHES, STRETCH = 150, 4, 500  # after its past, a stream is cut into stretches
PASTS = 75  # each is followed by several futures, which share it
DEADLINES = (1, 2, 4, 8, 16, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1000)
LISTED = np.array([attack.a for attack in svdlib.sparse_attacks(svdlib.load_grid("case39"))])
OUR_METERS = 4  # those of the running example's attack


class Attack(NamedTuple):
    """A lasting step, shared equally by some meters."""

    meters: int
    size: float
    watch: int
    futures: int


ATTACKS = [Attack(k, size, 256, 8) for size in (0.2, 0.1) for k in (1, 2, 4, 10, 30, METERS)]
ATTACKS += [Attack(OUR_METERS, size, 1000, 4) for size in (0.05, 0.03, 0)]
OUR_ATTACK = [attack for attack in ATTACKS if attack.meters == OUR_METERS]


def ours():
    """The step detector, and σ₁. As σ₁ treats all directions alike, it needs only one."""
    entrants = {f"step, {score}": Step(score=score) for score in ("mixed", "sum", "max", "all")}
    entrants["step, all, 512"] = Step(score="all", longest=512)
    found = contest(entrants, ATTACKS)
    entrants = {f"σ₁, {window}": Sigma1(window) for window in (16, 64, 256)}
    found |= contest(entrants | {"step, listed": Step(directions=LISTED)}, OUR_ATTACK)
    return _record(found)


def gridcp():
    """One pass along the quiet streams serves its max, its sum, and the two together."""
    peaks = quiet_records(Gridcp("max-sum"))
    columns = {"max-sum": [0, 1], "max": [0], "sum": [1]}
    found = {
        f"gridcp, {name}": enter(Gridcp(name), peaks[..., chosen], ATTACKS)
        for name, chosen in columns.items()
    }
    return _record(found | contest({"gridcp, listed": Gridcp("max", LISTED)}, OUR_ATTACK))


def mdfocus():
    """It is slow, and its one statistic treats all directions alike. So four meters will do."""
    attacked = [attack for attack in OUR_ATTACK if attack.size]
    return _record(contest({"MDFocus": Focus()}, attacked))


def _record(detectors):
    setting = {"noise": NOISE, "run_length": RUN_LENGTH, "past": PAST, "pasts": PASTS}
    return {"setting": setting | {"stretch": STRETCH}, "detectors": detectors}


def contest(entrants, attacks):
    return {
        name: enter(entrant, quiet_records(entrant), attacks) for name, entrant in entrants.items()
    }


def quiet_records(entrant):
    """The highest statistics so far in each stretch: (2 batches, stretches, STRETCH, columns)."""
    rng, found = np.random.default_rng(0), []
    for _ in tqdm(range(2 * QUIET_STREAMS), desc="quiet streams", leave=False):
        y = rng.standard_normal((PAST + STRETCHES * STRETCH, METERS))
        found.append(entrant.statistics(y)[PAST:])
    stretches = np.reshape(found, (2, QUIET_STREAMS * STRETCHES, STRETCH, -1))
    return np.maximum.accumulate(stretches, axis=2)


def run_length(records, thresholds):
    """The samples watched for each first alarm of a stretch, and the number of those alarms."""
    calm = np.all(records < thresholds, axis=-1)
    alarms = np.count_nonzero(~calm[:, -1])
    return (calm.sum() + alarms) / alarms, alarms


def calibrate(records):
    """The thresholds nearest to the run length, of those that each column passes equally often."""
    levels = np.sort(records[:, -1], axis=0)
    return min(levels, key=lambda each: abs(run_length(records, each)[0] - RUN_LENGTH))


def measured_run_length(records, thresholds):
    """On the second batch. Its 95% margin allows for chance in both batches."""
    (_, first_alarms), (length, alarms) = (run_length(each, thresholds) for each in records)
    return {
        "stretches": records.shape[1],
        "run_length": round(length),
        "margin": round(1.96 * RUN_LENGTH * np.sqrt(1 / first_alarms + 1 / alarms)),
    }


def enter(entrant, records, attacks):
    """Set the thresholds on one batch, measure the run length on the other, and try the attacks."""
    thresholds = calibrate(records[0])
    delays = {attack: [] for attack in attacks}
    for seed in tqdm(range(PASTS), desc="attacks", leave=False):
        settled = entrant.settle(np.random.default_rng([1, seed]).standard_normal((PAST, METERS)))
        for attack, found in delays.items():
            found.append(
                [entrant.first_alarm(settled, y, thresholds) for y in futures(attack, seed)]
            )
    return measured_run_length(records, thresholds) | {
        "thresholds": thresholds.round(3),
        "attacks": [summary(attack, np.array(found, float)) for attack, found in delays.items()],
    }


def futures(attack, seed):
    rng = np.random.default_rng([2, seed, ATTACKS.index(attack)])
    for _ in range(attack.futures):
        direction = (rng.permutation(METERS) < attack.meters) / np.sqrt(attack.meters)
        if attack.meters == OUR_METERS:
            direction = LISTED[1]
        step = rng.choice([-1, 1]) * attack.size / NOISE * direction
        yield step + rng.standard_normal((attack.watch, METERS))


def summary(attack, delays):
    """From ``delays`` of shape (pasts, futures), NaN for a miss. With any miss there is no mean."""
    missed = int(np.isnan(delays).sum())
    margin = 1.96 * delays.mean(axis=1).std(ddof=1) / np.sqrt(PASTS)
    median = np.median(np.nan_to_num(delays, nan=np.inf))
    within = {n: np.sum(delays < n) for n in DEADLINES if n <= attack.watch}
    return {
        "meters": attack.meters,
        "size": attack.size,
        "watch": attack.watch,
        "runs": delays.size,
        "missed": missed,
        "mean": None if missed else round(delays.mean(), 2),
        "margin": None if missed else round(margin, 2),
        "median": median if np.isfinite(median) else None,
        "caught_within": within if attack.meters == OUR_METERS else None,
    }

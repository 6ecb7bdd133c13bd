"""Chapter 10's four rules at every setting, on a still grid. Writes book/results/rules.json.

Each setting's threshold is set for one run length on quiet runs, and measured on others. Its
result is the size of a lasting attack that it catches nine times in ten, by each deadline.
"""

from functools import partial

import numpy as np
import results
from scipy import optimize, stats

import svdlib
from svdlib import montecarlo

NOISE, RUN_LENGTH = 0.05, 1000
WINDOWS = (1, 4, 16, 64, 128)
USUAL_AND_LONGEST = (16, 128)
LEAKS = (0.5, 1, 2, 4, 7, 10)
SETTLE = 128  # samples in which a CUSUM reaches its usual length, before it is watched
PAST = max(WINDOWS) + SETTLE
DEADLINES = (1, 2, 4, 8, 16, 32, 64, 128, 256)  # the last is twice the longest window
SIZES = NOISE * np.array([0, 0.75, 1, 1.4, 2, 2.5, 3, 4, 5, 6, 7.5, 9, 11, 14])
FEW_METERS = (1, 4)
QUIET_RUNS, QUIET_WATCH, ATTACK_RUNS = 800, 500, 300
BATCH = 50  # runs held in memory at once

GRID = svdlib.load_grid("case39")
LISTED = svdlib.sparse_attacks(GRID)
rng = np.random.default_rng(0)


def scaled_departure(y, window):
    """For runs of shape (samples, runs, meters), in units of the noise, from row ``window`` on."""
    earlier = np.cumsum(y, axis=0) - y
    return (y[window:] - (earlier[window:] - earlier[:-window]) / window) / np.sqrt(1 + 1 / window)


def sigma1(y, window):
    runs = y[PAST - window :].swapaxes(0, 1)
    return svdlib.sigma1(np.concatenate(runs), window).reshape(len(runs), -1).T[window:]


def chi_square(y, window):
    z = scaled_departure(y[PAST - window :], window)
    return np.vecdot(z, z)


def best_match(y, window, candidates):
    return np.abs(scaled_departure(y[PAST - window :] @ candidates, window)).max(axis=-1)


def cusum(z, leak):
    total, lengths = np.zeros(z.shape[1:]), []
    for sample in z:
        total += sample
        length = np.sqrt(np.vecdot(total, total))
        lengths.append(np.maximum(length - leak, 0))
        total *= (lengths[-1] / length)[:, None]
    return np.array(lengths[SETTLE:])


def without_a_list(y, windows):
    """Each statistic from row PAST on, under the key (rule, window, further setting)."""
    found = {("σ₁", w, ""): sigma1(y, w) for w in windows}
    return found | {("χ² on d", w, ""): chi_square(y, w) for w in windows}


def every_rule(y):
    found = without_a_list(y, WINDOWS)
    candidates = np.column_stack([attack.a for attack in LISTED])
    found |= {("best match", w, ""): best_match(y, w, candidates) for w in WINDOWS}
    for w in USUAL_AND_LONGEST:
        z = scaled_departure(y[PAST - SETTLE - w :], w)
        found |= {("CUSUM", w, f"k = {leak}"): cusum(z, leak) for leak in LEAKS}
    return found


def lists():
    """The best match's candidates: the sparse attacks, those and every bus, or each meter."""
    longer = svdlib.Matcher(GRID, noise=NOISE, false_alarm_rate=1e-3, every_bus=True).attacks
    return {
        "sparse attacks": np.column_stack([attack.a for attack in LISTED]),
        "and every bus": np.column_stack([attack.a for attack in longer]),
        "single meters": np.eye(len(GRID.meters)),
    }


def other_attacks():
    """Directions that are not among the sparse attacks. Only the first is observable."""
    everywhere = GRID.H @ np.random.default_rng(0).standard_normal(GRID.H.shape[1])
    return {
        "one meter": np.eye(len(GRID.meters))[GRID.meters.index("P16")],
        "bus 4": svdlib.shift_attack(GRID, [4]).a,
        "every bus": everywhere / np.linalg.norm(everywhere),
    }


def watch(rules, runs, samples, steps):
    """For each step, each rule's statistic with shape (samples, runs). All share the noise."""
    batches = []
    for _ in range(runs // BATCH):
        noise = rng.standard_normal((PAST + samples, BATCH, len(steps[0])))
        begun = (np.arange(len(noise)) >= PAST)[:, None, None]
        batches.append([_highest_yet(rules(noise + begun * step / NOISE)) for step in steps])
    return [
        {key: np.hstack([batch[key] for batch in step]) for key in step[0]}
        for step in zip(*batches, strict=True)
    ]


def _highest_yet(statistics):
    return {key: np.maximum.accumulate(each, dtype=np.float32) for key, each in statistics.items()}


def run_length(highest, threshold):
    """The samples watched for each first alarm, and the number of those alarms."""
    alarms = np.sum(highest[-1] >= threshold)
    return (np.sum(highest < threshold) + alarms) / max(alarms, 1), alarms


def calibrate(highest):
    def excess(threshold):
        return run_length(highest, threshold)[0] - RUN_LENGTH

    return optimize.brentq(excess, highest.min(), highest.max(), rtol=1e-6)


def size_needed(shares):
    """Where the share caught passes 0.9, or None if no size that was tried is enough."""
    straight = stats.norm.ppf(np.clip(shares, 1e-3, 1 - 1e-3))
    if straight[-1] < stats.norm.ppf(0.9):
        return None
    return round(np.interp(stats.norm.ppf(0.9), np.maximum.accumulate(straight), SIZES), 3)


def thresholds(rules, meters):
    """Each setting's threshold, and its run length on fresh runs with a 95% margin."""
    [fitting], [fresh] = (watch(rules, QUIET_RUNS, QUIET_WATCH, [np.zeros(meters)]) for _ in "ab")
    found = {}
    for key, highest in fitting.items():
        threshold = calibrate(highest)
        (_, first), (length, second) = (run_length(h, threshold) for h in (highest, fresh[key]))
        # The threshold has an error of its own, as large as that of the second measurement.
        margin = 1.96 * RUN_LENGTH * np.sqrt(1 / first + 1 / second)
        found[key] = {"threshold": threshold, "run_length": round(length), "margin": round(margin)}
    return found


def race(rules, levels, direction):
    """One row for each setting. ``error`` is the widest 95% margin of its sizes, as a share."""
    attacked = watch(rules, ATTACK_RUNS, DEADLINES[-1], SIZES[:, None] * direction)
    rows, last = [], np.array(DEADLINES) - 1
    for key, level in levels.items():
        counts = [np.sum(each[key][last] >= level["threshold"], axis=1) for each in attacked]
        caught = montecarlo.proportion(np.transpose(counts), ATTACK_RUNS, confidence=0.95)
        needed, most, least = ([size_needed(row) for row in shares] for shares in caught)
        errors = [(a - b) / (a + b) for a, b in zip(most, least, strict=True) if a]
        rows.append(
            dict(zip(("rule", "window", "setting"), key, strict=True))
            | {"run_length": level["run_length"], "margin": level["margin"]}
            | {"needed": needed, "error": round(max(errors, default=0), 3)}
        )
    return rows


def main():
    meters, candidates = len(GRID.meters), lists()
    four_rules = race(every_rule, thresholds(every_rule, meters), LISTED[1].a)

    def each_list(y):
        w = max(WINDOWS)
        return {("best match", w, name): best_match(y, w, c) for name, c in candidates.items()}

    levels = thresholds(each_list, meters)
    off_the_list = {
        name: {"meters": np.count_nonzero(direction), "rows": race(each_list, levels, direction)}
        for name, direction in other_attacks().items()
    }

    pair = partial(without_a_list, windows=USUAL_AND_LONGEST)
    few_meters = {m: race(pair, thresholds(pair, m), np.eye(m)[0]) for m in FEW_METERS}

    setting = {
        "noise": NOISE,
        "run_length": RUN_LENGTH,
        "past": PAST,
        "quiet_runs": QUIET_RUNS,
        "quiet_watch": QUIET_WATCH,
        "attack_runs": ATTACK_RUNS,
        "deadlines": DEADLINES,
        "largest_size": SIZES[-1],
    }
    payload = {
        "setting": setting,
        "four_rules": four_rules,
        "off_the_list": off_the_list,
        "few_meters": few_meters,
    }
    print(results.write("rules", payload, "python tests/benchmarks/rules.py"))


if __name__ == "__main__":
    main()

"""The step detector, and σ₁ at each of several windows, on recordings and on drifting noise."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import score_recorded
import skab
from drift import KINDS, drifting
from recordings import DELAY, RECORDINGS
from score_recorded import read
from tqdm import tqdm

from svdlib import Detector, StepDetector

WINDOWS = 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64
ON_DRIFT = "step", "σ₁, 1", "σ₁, 2", "σ₁, 4", "σ₁, 16", "σ₁, 64"  # these have their rates measured
SKAB_RATES = 1e-5, 1e-3, 1e-2, 1e-1  # besides the default
FITS = {"step": StepDetector.fit} | {f"σ₁, {w}": partial(Detector.fit, window=w) for w in WINDOWS}
FLAGS = {"step": ["step"]} | {f"σ₁, {w}": ["sigma1", "--window", str(w)] for w in WINDOWS}
LEAST_ROWS = {"step": StepDetector.least_rows()}
LEAST_ROWS |= {f"σ₁, {w}": Detector.least_rows(w) for w in WINDOWS}
SIZES = 0, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.5, 1
LATER_QUIET = slice(3700, 4600)
RATE, QUIET, FRESH = 1e-3, (5000, 500), 20_000
SEEDS = range(10, 13)  # not those of the scoreboard, on which the step detector was tuned
QUANTILES = 0, 0.05, 0.5, 0.95, 1


def recordings(folder):
    runs = skab.load(folder / "skab")
    found = {
        name: {
            "added": added_steps(fit, folder),
            "added_later": added_later(fit, folder),
            "events": {
                title: event(name, folder, file) for file, (title, *_) in RECORDINGS.items()
            },
            "skab": skab.score(SimpleNamespace(fit=fit), runs),
            "skab_by_rate": [skab_at(rate, fit, runs) for rate in SKAB_RATES],
            "batadal": score_recorded.batadal(folder, *FLAGS[name]),
        }
        for name, fit in tqdm(FITS.items(), desc="recordings")
    }
    setting = {"sizes": SIZES, "within": score_recorded.WITHIN, "skab_runs": len(runs)}
    return {"setting": setting, "detectors": found}


def skab_at(rate, fit, runs):
    asking = SimpleNamespace(fit=partial(fit, false_alarm_rate=rate))
    return {"rate": rate} | skab.score(asking, runs)


def added_steps(fit, folder):
    """For each unit and size, the steps in one substation's phasors that are caught."""
    recording = read(folder / "isone_pmu.csv")
    detector = fit(recording.values[: RECORDINGS["isone_pmu.csv"][1]])
    rows = score_recorded.BEFORE_THE_EVENT
    return {unit: by_size(detector, recording, unit, rows) for unit in ("DEG", "KV")}


def added_later(fit, folder):
    """The same for the angles, in the rows after the file's oscillation has died away."""
    recording = read(folder / "isone_pmu.csv")
    detector = fit(recording.values[LATER_QUIET])
    rows = range(LATER_QUIET.stop, len(recording.values))
    return by_size(detector, recording, "DEG", rows)


def by_size(detector, recording, unit, rows):
    hits = [score_recorded.added_steps(detector, recording, unit, size, rows) for size in SIZES]
    return {"trials": len(hits[0]), "caught": np.sum(hits, axis=1)}


def event(name, folder, file):
    """The delay, and the alarms before the event. None if there are too few quiet rows to fit."""
    y, (_, quiet, begins) = read(folder / file).values, RECORDINGS[file]
    if quiet < LEAST_ROWS[name]:
        return None
    end = len(y) if begins is None else begins
    alarms = FITS[name](y[:quiet]).scan(y).alarms
    before = [alarm for alarm in alarms if alarm.row < end]
    came_back = sum(alarm.lasting is False for alarm in before)
    return {
        "delay": next((a.row - end for a in alarms if 0 <= a.row - end <= DELAY), None),
        "came_back": came_back,
        "others": len(before) - came_back,
    }


def rates():
    """Rows over the threshold, and alarms, as multiples of the number asked for."""
    cases = [(kind, m, seed) for kind in KINDS for m in (3, 15, 60) for seed in SEEDS]
    found = {quiet: {} for quiet in QUIET}
    for quiet in QUIET:
        for name in ON_DRIFT:
            fit, over, alarms = FITS[name], [], []
            for drift, channels, seed in tqdm(cases, desc=f"{name} from {quiet} rows"):
                y = drifting(drift, quiet + FRESH, channels, seed)
                report = fit(y[:quiet], false_alarm_rate=RATE).scan(y[quiet:])
                over.append(np.sum(report.statistic >= report.threshold) / (RATE * FRESH))
                alarms.append(len(report.alarms) / (RATE * FRESH))
            found[quiet][name] = {
                "over": np.quantile(over, QUANTILES).round(2),
                "alarms": np.quantile(alarms, QUANTILES).round(2),
            }
    setting = {"rate": RATE, "fresh": FRESH, "streams": len(cases), "quantiles": QUANTILES}
    return {"setting": setting, "quiet": found}

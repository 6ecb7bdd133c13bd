"""What `StepDetector.fit` learns, and what it copes with."""

import numpy as np
import pytest

import svdlib
from svdlib import StepDetector
from tests.benchmarks.drift import KINDS, drifting


def delivered(quiet, y):
    report = StepDetector.fit(quiet, 1e-3).scan(y)
    return np.mean(report.statistic >= report.threshold)


def found(detector, y):
    return [(alarm.onset, alarm.channels[0]) for alarm in detector.scan(y).alarms]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_delivered_rate(kind):
    streams = (drifting(kind, 45_000, 10, seed) for seed in range(7))
    assert 1e-3 / 5 < np.mean([delivered(y[:5000], y[5000:]) for y in streams]) < 3e-3


def spoil(y, trouble, rng):
    if trouble == "scattered":
        y[rng.random(y.shape) < 0.03] = np.nan
    elif trouble == "outages":
        for start in rng.integers(len(y), size=len(y) // 500):
            y[start : start + rng.integers(1, 100), : rng.integers(1, 11)] = np.nan
    elif trouble == "quantised":
        y[:] = np.round(y / np.geomspace(0.5, 5, 10))
    elif trouble == "heavy tails":
        y += rng.standard_t(4, y.shape)
    elif trouble == "spikes":
        y[[700, 2900, 4100], [1, 1, 6]] += [1e4, -30, 50]
    elif trouble == "step":
        y[3000:, 2] += 500
    else:
        y[0], y[1234, 3] = -9999, 1e300
    return y


@pytest.mark.slow
@pytest.mark.parametrize(
    "trouble", ["scattered", "outages", "quantised", "heavy tails", "spikes", "step", "sentinel"]
)
def test_rate_survives_trouble(trouble):
    rates = []
    for seed in range(3):
        y = spoil(drifting("common walk", 20_000, 10, seed), trouble, np.random.default_rng(seed))
        rates.append(delivered(y[:5000], y[5000:]))
    assert 1e-4 < np.mean(rates) < 3e-3


@pytest.mark.parametrize("shared", [0, 3, 30])
@pytest.mark.parametrize("missing", [0.01, 0.3])
def test_missing_cells_among_correlated_channels_raise_no_alarm(shared, missing):
    rng = np.random.default_rng(0)
    y = rng.standard_normal((5000, 8)) + shared * rng.standard_normal((5000, 1))
    y[3000:][rng.random((2000, 8)) < missing] = np.nan
    y[4000:4050, 2] = np.nan
    assert found(StepDetector.fit(y[:3000], 1e-7), y) == []


def test_white_noise_gets_about_the_proved_threshold():
    quiet = np.random.default_rng(0).standard_normal((10_000, 20))
    proved = StepDetector(20, 1, 1e-3).threshold
    assert StepDetector.fit(quiet, 1e-3).threshold == pytest.approx(proved, rel=0.08)


def test_threshold_grows_as_the_rate_falls():
    quiet = drifting("common walk", 60, 4, 0)
    levels = [StepDetector.fit(quiet, rate).threshold for rate in (0.9, 1e-2, 1e-4, 1e-9, 1e-300)]
    assert np.isfinite(levels).all() and (np.diff(levels) > 0).all()


def test_a_step_far_smaller_than_the_shared_drift():
    rng = np.random.default_rng(0)
    y = rng.standard_normal((5400, 10)) + 10 * rng.standard_normal((5400, 1)).cumsum(axis=0)
    y[5300:, 3] += 4
    [alarm] = StepDetector.fit(y[:5000], 1e-7).scan(y[5000:]).alarms
    assert 300 <= alarm.row < 315 and alarm.channels == (3,) and 2 < alarm.steps[0] < 7


@pytest.mark.parametrize("period", [2, 5])
def test_a_channel_that_reports_less_often(period):
    y = drifting("common walk", 2500, 6, 0)
    y[2200:, 0] += 50
    gappy, held = y.copy(), y.copy()
    gappy[np.arange(2500) % period > 0, 0] = np.nan
    held[:, 0] = y[np.arange(2500) // period * period, 0]
    for each in gappy, held:
        assert found(StepDetector.fit(each[:1500], 1e-7), each) == [(2200, 0)]


@pytest.mark.parametrize("length", [3, 40, 400])
def test_an_outage_on_a_drifting_stream_is_no_alarm(length):
    y = drifting("common walk", 3500, 10, 0)
    y[2300 : 2300 + length, :4], y[2800 : 2800 + length] = np.nan, np.nan
    y[3450:, 1] += 40
    assert found(StepDetector.fit(y[:2000], 1e-7), y) == [(3450, 1)]


def test_too_few_rows_are_told_how_many():
    least = StepDetector.least_rows()
    y = np.random.default_rng(0).standard_normal((least, 3))
    assert StepDetector.fit(y).extrapolated
    for quiet in y[1:], y[:1], y[:0]:
        with pytest.raises(ValueError, match=f"needs at least {least} rows"):
            StepDetector.fit(quiet)


@pytest.mark.parametrize("rows", [100, 200])
def test_few_rows_do_not_make_a_wide_drift_seem_known(rows):
    grid = svdlib.load_grid("case39")
    streams = (svdlib.simulate(grid, rows + 1000, 0.05, load_step=0.01, seed=s).y for s in range(3))
    assert sum(len(found(StepDetector.fit(y[:rows], 1e-6), y[rows:])) for y in streams) <= 1

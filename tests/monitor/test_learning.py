"""What `Detector.fit` learns, and what it copes with."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from svdlib import Detector, thresholds
from svdlib.monitor.learning.calibration import tail_level
from svdlib.monitor.learning.correlation import parts
from tests.benchmarks.drift import KINDS, drifting


def delivered(detector, y):
    return np.mean(detector.scan(y).statistic[detector.window :] >= detector.threshold)


def found(detector, y):
    return [(alarm.row, alarm.channels[0]) for alarm in detector.scan(y).alarms]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_delivered_rate(kind):
    streams = (drifting(kind, 25_000, 10, seed) for seed in range(5))
    rates = [delivered(Detector.fit(y[:5000], 16, 1e-3), y[5000:]) for y in streams]
    assert 1e-3 / 5 < np.median(rates) < 3e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "trouble", ["scattered", "half a channel set", "spikes", "step", "sentinel"]
)
def test_rate_survives_trouble_in_the_quiet_rows(trouble):
    rates = []
    for seed in range(3):
        y = drifting("common walk", 25_000, 10, seed)
        quiet = y[:5000].copy()
        if trouble == "scattered":
            quiet[np.random.default_rng(seed).random(quiet.shape) < 0.1] = np.nan
        elif trouble == "half a channel set":
            quiet[:2500, :4] = np.nan
        elif trouble == "spikes":
            quiet[[700, 2900, 4100], [1, 1, 6]] += [1e4, -30, 50]
        elif trouble == "step":
            quiet[3000:, 2] += 500
        else:
            quiet[0], quiet[1234, 3] = -9999, 1e300
        rates.append(delivered(Detector.fit(quiet, 16, 1e-3), y[5000:]))
    assert 1e-3 / 5 < np.median(rates) < 3e-3


def test_white_noise_gets_the_exact_threshold():
    quiet = np.random.default_rng(0).standard_normal((10_000, 20))
    exact = thresholds.exact(channels=20, window=16, noise=(16 / 17) ** 0.5, false_alarm_rate=1e-3)
    assert Detector.fit(quiet, 16, 1e-3).threshold == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize("dof", [1, 10, 200])
@pytest.mark.parametrize("rate", [0.2, 1e-3, 1e-6])
def test_tail_level_of_a_known_law(dof, rate):
    draws = np.sqrt(np.random.default_rng(0).chisquare(dof, 100_000))
    assert 0.4 < stats.chi2.sf(tail_level(draws, rate, 1) ** 2, dof) / rate < 2


def test_the_cost_of_whitening_follows_the_cells():
    for rows, channels in (100, 20_000), (400, 5000), (20_000, 100):
        sizes = [part.stop - part.start for part in parts(channels, rows)]
        assert sum(sizes) == channels and sum(n**2 for n in sizes) <= rows * channels
    assert len(parts(2048, 48)) == 4  # where it is affordable, groups stay large


def test_threshold_grows_as_the_rate_falls():
    quiet = drifting("common walk", 60, 4, 0)
    levels = [Detector.fit(quiet, 16, rate).threshold for rate in (0.9, 1e-2, 1e-4, 1e-9, 1e-300)]
    assert np.isfinite(levels).all() and (np.diff(levels) > 0).all()


def test_habitual_spikes_raise_the_threshold():
    y = np.random.default_rng(0).standard_normal((4000, 5))
    y[::50, 2] += 30
    detector = Detector.fit(y[:2000])
    assert detector.strays == () and found(detector, y) == []


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 2**32))
def test_units_and_offsets_change_no_alarm(seed):
    rng, y = np.random.default_rng(seed), drifting("common walk", 700, 6, seed)
    y[:, 0], y[:, 1], y[:, 2] = 7, np.round(y[:, 1] / 5), y[:, 3]
    y[rng.random(y.shape) < 0.02] = np.nan
    y[500:, 4] += 30
    other = (
        (y + rng.uniform(-1e5, 1e5, 6)) * rng.choice([-1, 1], 6) * 10 ** rng.uniform(-200, 200, 6)
    )
    ours, theirs = (Detector.fit(z[:400], 8, 1e-2).scan(z) for z in (y, other))
    assert ours.alarms and theirs.threshold == pytest.approx(ours.threshold)
    assert [(a.row, set(a.channels)) for a in ours.alarms] == [
        (a.row, set(a.channels)) for a in theirs.alarms
    ]


def test_unusable_channels_are_set_aside_and_named():
    y = np.random.default_rng(0).standard_normal((900, 6))
    y[:, 0], y[:500, 1], y[:490, 2] = 0, np.nan, np.nan
    y[:, 3] = np.where(y[:, 3] > 0, 0.3, 0.1 + 0.2)  # constant but for rounding
    y[600:, 0] = 1
    y[700:, 5] += 20
    detector = Detector.fit(y[:500], false_alarm_rate=1e-6)
    report, few = detector.scan(y), "too few readings"
    assert report.set_aside == {0: "constant", 1: few, 2: few, 3: "constant"}
    assert report.moved == {0: 600} and report.missing == 990
    assert found(detector, y) == [(700, 5)]
    with pytest.raises(ValueError, match="2 are constant and 2 have too few readings"):
        Detector.fit(y[:500, :4])


def test_a_step_far_smaller_than_the_shared_drift():
    rng = np.random.default_rng(0)
    y = rng.standard_normal((5300, 10)) + 10 * rng.standard_normal((5300, 1)).cumsum(axis=0)
    y[5200:, 3] += 15
    assert found(Detector.fit(y[:5000], false_alarm_rate=1e-6), y[5000:]) == [(200, 3)]


def test_a_counter_alone():
    y = np.arange(300.0)[:, None]
    y[200:] += 100
    assert found(Detector.fit(y[:100]), y) == [(200, 0)]


def test_a_channel_that_reports_less_often():
    y = drifting("common walk", 1500, 6, 0)
    y[np.arange(1500) % 5 > 0, 0] = np.nan
    y[1200:, 0] += 50
    assert found(Detector.fit(y[:1000], false_alarm_rate=1e-6), y) == [(1200, 0)]


@pytest.mark.parametrize("window", [1, 16, 50])
def test_too_few_rows_are_told_how_many(window):
    least = Detector.least_rows(window)
    y = np.random.default_rng(0).standard_normal((least, 3))
    assert Detector.fit(y, window).extrapolated
    y[5] = np.nan
    for quiet in y, y[:1], y[:0]:
        with pytest.raises(ValueError, match=f"needs at least {least} rows"):
            Detector.fit(quiet, window)


def test_report_says_when_the_rate_is_extrapolated():
    y = np.random.default_rng(0).standard_normal((5000, 2))
    assert [Detector.fit(y, 16, rate).scan(y).extrapolated for rate in (1e-3, 1e-4)] == [
        False,
        True,
    ]

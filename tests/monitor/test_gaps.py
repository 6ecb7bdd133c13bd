"""Missing cells raise no alarm, and blind no other channel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from svdlib import Detector
from svdlib.monitor.channels.bridge import Bridge
from svdlib.monitor.learning.whitening import Group, Model

KINDS = ["white", "common drift", "own drift", "duplicates", "ramps"]


def prepared(kind, seed=0, channels=12, window=16):
    """A detector that almost never raises a false alarm, 600 more rows, and a large step size."""
    rng = np.random.default_rng(seed)
    y = rng.standard_normal((3600, channels))
    if kind == "common drift":
        y += 3 * rng.standard_normal((3600, 1)).cumsum(axis=0)
    elif kind == "own drift":
        y = y.cumsum(axis=0)
    elif kind == "duplicates":
        y = np.repeat(y[:, ::3] + y[:, 1::3].cumsum(axis=0), 3, axis=1)
    elif kind == "ramps":
        y += np.outer(np.arange(3600), rng.uniform(1, 3, channels))
    return Detector.fit(y[:3000], window, 1e-7), y[3000:], 30 * np.std(y[8:] - y[:-8]) + 30


def rows(detector, y):
    return [alarm.row for alarm in detector.scan(y).alarms]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("window", [1, 16])
def test_no_gap_raises_an_alarm(kind, window):
    detector, clean, _ = prepared(kind, window=window)
    for columns in [0], [0, 1, 2, 3], slice(1, None), slice(None):
        for start in 0, 3, 200:
            for length in 1, 2, 8, 15, 16, 17, 300, 600:
                y = clean[:560].copy()
                y[start : start + length, columns] = np.nan
                report = detector.scan(y)
                assert report.alarms == [], (columns, start, length)
                assert report.missing == np.isnan(y).sum()
                assert np.isfinite(report.statistic[window:]).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fraction", [0.01, 0.2, 0.6])
def test_scattered_gaps_neither_alarm_nor_hide_a_step(kind, fraction):
    detector, y, size = prepared(kind)
    y[400:, 4] += size
    lost = np.random.default_rng(1).random(y.shape) < fraction
    lost[390:401, 4] = False
    assert rows(detector, np.where(lost, np.nan, y)) == [400]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("columns", [[0], slice(None)])
def test_return_from_a_long_gap_at_another_level(kind, columns):
    detector, y, size = prepared(kind)
    y[100:200, columns] = np.nan
    y[200:, columns] += 1e6
    assert rows(detector, y) == []
    y[204:, 0] += size  # four readings are enough to be watched again
    assert rows(detector, y) == [204]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("gap", [(100, 400), (295, 305), (300, 315), (305, 320), (310, 450)])
def test_a_change_during_another_channels_gap(kind, shared, gap):
    detector, y, size = prepared(kind)
    y[300:, [0, 1] if shared else [0]] += 100 * size
    y[slice(*gap), 1] = np.nan
    [alarm] = detector.scan(y).alarms
    assert alarm.row == 300 and 0 in alarm.channels
    assert gap[0] > 300 or alarm.channels == (0,)


@pytest.mark.parametrize("kind", KINDS)
def test_a_step_inside_a_short_gap_is_found_on_return(kind):
    detector, y, size = prepared(kind)
    y[302:, 5] += size
    y[300:305] = np.nan
    assert [(a.row, a.channels[0]) for a in detector.scan(y).alarms] == [(305, 5)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_level_does_not_spread_to_a_relative_that_is_briefly_away(kind):
    detector, y, _ = prepared(kind)
    y[100:200, 0], y[199:202, 1] = np.nan, np.nan
    y[200:, 0] += 1e6
    assert rows(detector, y) == []


def test_a_sentinel_on_return_does_not_blind_the_channel():
    detector, y, size = prepared("common drift")
    y[100:200, 0], y[200, 0] = np.nan, 9.9e37
    y[500:, 0] += size
    assert rows(detector, y) == [201, 500]


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 2**32), st.lists(st.booleans(), min_size=6, max_size=6))
def test_a_filled_row_has_the_distance_of_its_present_cells(seed, lost):
    rng, seen = np.random.default_rng(seed), ~np.array(lost)
    mix = rng.standard_normal((6, 8))
    covariance = mix @ mix.T
    group = Group(np.linalg.cholesky(np.linalg.inv(covariance)))
    model = Model(np.arange(6), np.zeros(6), np.ones(6), np.zeros(6), [group])
    y = rng.uniform(-1, 1, (5, 6))
    y[4, ~seen] = np.nan
    filled, real = Bridge(model, 4).fill(y)
    d = filled[4] - y[:4].mean(axis=0)
    marginal = d[seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)], d[seen])
    assert d @ group.precision @ d == pytest.approx(marginal, abs=1e-9)
    assert (filled[4, seen] == y[4, seen]).all() and real[4] == pytest.approx(seen.mean())

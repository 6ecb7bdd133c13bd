"""`sensitivity` against experiment, and changes in the quiet rows that would ruin it."""

import numpy as np
import pytest

from svdlib import Detector, StepDetector, montecarlo
from tests.benchmarks.drift import KINDS, drifting

RUNS, APART = 150, 260


def caught(detector, noise, channel, size):
    """The share of steps in one channel after which the statistic reaches the threshold."""
    y = noise.copy()
    y[:, channel] += size * (np.arange(len(y)) // APART)
    over = (detector.scan(y).statistic >= detector.threshold).reshape(-1, APART)[1:, :64]
    return montecarlo.proportion(over.any(axis=1).sum(), len(over))


def assert_right_within_a_factor(detector, noise, channel):
    size = detector.sensitivity[channel]
    below, above = (caught(detector, noise, channel, size * factor) for factor in (1 / 1.5, 1.5))
    assert below.value < 0.9 < above.value


@pytest.mark.slow
@pytest.mark.parametrize("drift", KINDS)
def test_it_is_right_on_learned_streams(kind, drift):
    y = drifting(drift, 1500 + (RUNS + 1) * APART, 4, seed=0) * [1, 1e3, 1, 1]
    assert_right_within_a_factor(kind.fit(y[:1500], false_alarm_rate=1e-5), y[1500:], 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"score": "sum"}, {"score": "max"}, {"score": "all"}, {"directions": [[0, 1, 1] * 4]}],
    ids=str,
)
def test_it_is_right_with_known_noise(options):
    noise = np.random.default_rng(0).normal(0, 0.05, ((RUNS + 1) * APART, 12))
    assert_right_within_a_factor(StepDetector(12, 0.05, 1e-5, **options), noise, 1)


def test_it_is_infinite_where_nothing_is_seen(kind):
    y = np.random.default_rng(0).standard_normal((300, 3)) * [1, 0, 1]
    assert np.isfinite(kind.fit(y).sensitivity).tolist() == [True, False, True]
    directed = StepDetector.fit(y[:, ::2], directions=[1, 0]), StepDetector(2, 1, 0.1, [1, 0])
    assert all(each.sensitivity[1] > 2 * each.sensitivity[0] for each in directed)
    assert Detector(16, 5).sensitivity is None


def test_a_held_channel_needs_more_than_its_usual_jump(kind):
    y = np.random.default_rng(0).standard_normal((3000, 2))
    y[:, 1] = y[np.arange(3000) // 20 * 20, 1]
    detector = kind.fit(y[:1000])
    y[2000:, 1] += 1.5 * detector.sensitivity[1]
    assert 4 < detector.sensitivity[1] < 12 and 2000 in [a.row for a in detector.scan(y).alarms]


@pytest.mark.parametrize(("rows", "start"), [(48, 8), (48, 24), (48, 42), (100, 60), (600, 300)])
@pytest.mark.parametrize("size", [8, 1e6])
def test_a_step_in_the_quiet_rows_is_left_out_and_reported(kind, rows, start, size):
    y = np.random.default_rng(rows + start).standard_normal((rows, 3))
    clean = kind.fit(y)
    y[start:, 1] += size
    detector = kind.fit(y)
    assert detector.strays == (start,)
    assert detector.sensitivity[1] < 2 * clean.sensitivity[1]


@pytest.mark.parametrize("drift", KINDS)
def test_drift_is_seldom_taken_for_a_step(drift):
    found = [bool(Detector.fit(drifting(drift, 100, 3, seed)).strays) for seed in range(20)]
    assert montecarlo.proportion(sum(found), 20).low < 0.05


def test_a_short_file_shows_a_step_of_four_deviations():
    rng, hits = np.random.default_rng(0), 0
    for _ in range(60):
        y = rng.standard_normal(150) + 4 * (np.arange(150) >= 100)
        hits += any(100 <= a.row <= 108 for a in StepDetector.fit(y[:48]).scan(y).alarms)
    assert montecarlo.proportion(hits, 60).high > 0.9 and hits > 40

"""One change gives one alarm, which says when, where and by how much."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svdlib
from svdlib import StepDetector, montecarlo
from tests.benchmarks.drift import SHAPES, drifting

T = np.arange(1200)


def noise(channels=10, seed=0, rows=T.size):
    return np.random.default_rng(seed).standard_normal((rows, channels))


@pytest.fixture(params=["known", "learned"], scope="module")
def detector(request):
    if request.param == "known":
        return StepDetector(10, 1.0, 1e-8)
    return StepDetector.fit(noise(seed=99, rows=4000), 1e-8)


def rows(detector, y):
    return [alarm.row for alarm in detector.scan(y).alarms]


@pytest.mark.parametrize("size", [2, 5, 30, 1e4, 1e30])
def test_a_step_gives_one_alarm_that_describes_it(detector, size):
    for seed in range(5):
        y = noise(seed=seed)
        y[500:, 7] -= size
        [alarm] = detector.scan(y).alarms
        assert 500 <= alarm.row < 560 and abs(alarm.onset - 500) <= 60 / size**2
        assert alarm.channels[0] == 7 and alarm.row <= alarm.end < 700 and alarm.peak >= alarm.size
        if size < 1e30:  # beyond what a learned detector measures
            error = 4.5 * np.sqrt(1 / (alarm.row - alarm.onset + 1) + 1 / 16)
            assert alarm.steps[0] == pytest.approx(-size, abs=error, rel=1e-9)


def test_steps_are_in_each_channels_own_unit():
    unit = np.array([0.01, 100, 2])
    y = [50, 230e3, 400] + unit * noise(3)
    y[900:] += [-0.5, 3000, 0]
    for detector in StepDetector(3, unit, 1e-8), StepDetector.fit(y[:800], 1e-8):
        [alarm] = detector.scan(y).alarms
        assert (alarm.row, alarm.onset, alarm.channels) == (900, 900, (0, 1))
        assert (np.abs(np.subtract(alarm.steps, [-0.5, 3000])) < 5 * unit[:2]).all()


# An oscillation that is as slow as the long rungs may give several.
@pytest.mark.parametrize("shape", sorted(SHAPES.keys() - {"slow oscillation"}))
def test_a_change_of_any_shape_gives_one_alarm(detector, shape):
    y = noise()
    y[:, 3] += SHAPES[shape]
    [row] = rows(detector, y)
    assert 500 <= row < 600


@pytest.mark.parametrize(
    ("apart", "size"), [(12, 60), (20, 15), (30, 15), (60, 6), (133, 5), (220, 2)]
)
def test_a_second_change_gets_its_own_alarm(detector, apart, size):
    y = noise()
    y[400:, 1] += 100
    y[400 + apart :, 5] += size
    first, second = detector.scan(y).alarms
    assert (first.row, first.channels, second.channels[0]) == (400, (1,), 5)
    assert 0 <= second.row - 400 - apart < 50


def test_a_spike_does_not_hide_a_faint_step_that_follows(detector):
    y = noise()
    y[400, 1] += 14
    y[480:, 5] += 2
    first, second = detector.scan(y).alarms
    assert first.row == 400 and 480 < second.row < 530 and second.channels[0] == 5


@pytest.mark.parametrize("channels", [slice(None), slice(2)])
@pytest.mark.parametrize("learned", [False, True])
def test_noise_that_doubles_for_good(channels, learned):
    y = noise(20, rows=32_000)
    detector = StepDetector.fit(y[:3000], 1e-3) if learned else StepDetector(20, 1, 1e-3)
    y = y[3000:]
    y[1000:, channels] *= 2
    y[-100:, 0] += 30
    found = np.array(rows(detector, y))
    assert 1 <= np.sum((found >= 1000) & (found < 2000)) <= 8
    assert np.sum(found >= 2000) < 3 * 1e-3 * 27_000
    assert np.any(np.abs(found - (len(y) - 105)) <= 5)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from(["known", "learned", "gaps"]), st.booleans())
def test_update_and_scan_agree(seed, mode, directed):
    rng = np.random.default_rng(seed)
    y = drifting("no drift" if mode == "known" else "common walk", 1600, 5, seed)
    for start in rng.integers(700, 1600, 4):
        y[start:, rng.integers(5)] += 10 ** rng.uniform(0, 3)
    y[rng.integers(1000, 1600) :] += 2 * rng.standard_normal((1, 5))
    if mode == "gaps":
        y[rng.integers(1000) :][rng.integers(0, 500, 40), rng.integers(5)] = np.nan
        y[1300:1303] = np.nan
    directions = rng.standard_normal((4, 5)) if directed else None
    if mode == "known":
        detector = StepDetector(5, 1.0, 1e-2, directions)
    else:
        detector = StepDetector.fit(y[:700], 1e-2, directions)
    expected = detector.scan(y).alarms
    assert expected and expected == [alarm for alarm in map(detector.update, y) if alarm]


def test_attacks_as_directions_name_their_meters():
    grid = svdlib.load_grid("case39")
    attacks = svdlib.sparse_attacks(grid)
    y = svdlib.simulate(grid, 400, 0.05, attack=-attacks[4].a, start=300, seed=0).y
    [alarm] = StepDetector(85, 0.05, 1e-8, attacks).scan(y).alarms
    assert (alarm.row, set(alarm.names)) == (300, set(attacks[4].meters))
    np.testing.assert_allclose(alarm.steps, -attacks[4].a[list(alarm.channels)], rtol=0.25)
    plain = StepDetector(85, 0.05, 1e-8, np.array([attack.a for attack in attacks]))
    assert plain.scan(y).alarms == [alarm]


@pytest.mark.slow
def test_a_moving_grid_given_the_attacks():
    grid = svdlib.load_grid("case39")
    attacks = svdlib.sparse_attacks(grid)
    y = svdlib.simulate(grid, 5000 + 60 * 232, 0.05, load_step=0.01, seed=0).y
    detector, runs = StepDetector.fit(y[:5000], 1e-3, attacks), y[5000:].reshape(60, 232, 85)
    assert 1e-4 < np.mean(detector.scan(y[5000:]).statistic >= detector.threshold) < 5e-3
    runs[:, 200:] += 0.15 * attacks[1].a
    caught = sum(any(row >= 200 for row in rows(detector, run)) for run in runs)
    assert montecarlo.proportion(caught, 60).low > 0.7

"""The best match against its definition, direct simulation and the normal law."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from svdlib import Grid, load_grid, montecarlo, shift_attack, simulate, sparse_attacks
from svdlib.power import matching
from svdlib.power.matching import Matcher

GRID = load_grid("case39")
ATTACKS = sparse_attacks(GRID)
UNEVEN = np.geomspace(0.01, 0.3, 85)


def ring(buses):
    """A grid with no bridge."""
    numbers = np.arange(1, buses + 1)
    return Grid(
        buses=numbers,
        reference=1,
        branches=np.column_stack([numbers, np.roll(numbers, -1)]),
        susceptance=5.0 + numbers % 7,
        phase_shift=np.zeros(buses),
        load=np.zeros(buses),
        generation=np.zeros(buses),
        base_mva=100.0,
    )


def strict(grid=GRID, **options):
    return Matcher(grid, **{"noise": 0.05, "false_alarm_rate": 1e-9, **options})


def at_last_rows(matcher, noise, step, trials, seed):
    """The statistic in independent trials, each a window of noise and then one row with a step."""
    rows = matcher.window + 1
    y = noise * np.random.default_rng(seed).standard_normal((trials * rows, len(step)))
    y[rows - 1 :: rows] += step
    return matcher.scan(y).statistic[rows - 1 :: rows]


@pytest.mark.parametrize("window", [1, 5, 16])
def test_statistic_is_the_best_weighted_least_squares_fit(window):
    y = simulate(GRID, 40, UNEVEN, seed=0).y
    statistic = strict(noise=UNEVEN, window=window).scan(y).statistic
    assert np.isnan(statistic[:window]).all()
    for t in range(window, 40):
        d = (y[t] - y[t - window : t].mean(axis=0)) / UNEVEN
        left = min(np.linalg.lstsq((each.a / UNEVEN)[:, None], d)[1][0] for each in ATTACKS)
        assert statistic[t] ** 2 * (1 + 1 / window) == pytest.approx(d @ d - left)


@pytest.mark.parametrize("size", [-3, 2, 1e9])
@pytest.mark.parametrize("noise", [0.05, UNEVEN / 10], ids=["even", "uneven"])
def test_every_attack_is_named_once_with_its_size(noise, size):
    matcher = strict(noise=noise)
    for seed, attack in enumerate(ATTACKS):
        run = simulate(GRID, 90, noise, attack=size * attack.a, start=30, seed=seed)
        [match] = matcher.scan(run.y).alarms
        assert (match.row, match.meters) == (30, attack.meters)
        assert match.size == pytest.approx(size, abs=0.3)


@pytest.mark.parametrize("name", ["case9", "case14", "case39", "case118"])
@pytest.mark.parametrize("every_bus", [False, True])
def test_false_alarms_are_at_most_the_rate_and_not_far_below(name, every_bus):
    grid = load_grid(name)
    noise = np.geomspace(0.02, 0.1, len(grid.meters))
    matcher = strict(grid, noise=noise, window=1, false_alarm_rate=0.02, every_bus=every_bus)
    quiet = at_last_rows(matcher, noise, np.zeros(len(noise)), 20_000, seed=1)
    _, low, high = montecarlo.tail(quiet, matcher.threshold)
    assert low <= 0.02 and high >= 0.8 * 0.02


@pytest.mark.parametrize("rate", [0.9, 1e-3, 1e-12, 1e-100])
def test_threshold_for_one_and_for_two_candidates(rate):
    one = strict(attacks=ATTACKS[:1] * 3, false_alarm_rate=rate)
    assert one.threshold == pytest.approx(stats.norm.isf(rate / 2))
    assert (
        one.threshold < strict(false_alarm_rate=rate).threshold <= stats.norm.isf(rate / 30) + 1e-9
    )


def test_threshold_for_two_similar_candidates_against_the_bivariate_normal():
    pair = [shift_attack(GRID, [5]), shift_attack(GRID, [6])]
    rho = pair[0].a @ pair[1].a
    h = strict(attacks=pair, false_alarm_rate=0.01).threshold
    first = np.linspace(-h, h, 20_001)
    second = stats.norm(rho * first, np.sqrt(1 - rho**2))
    inside = np.trapezoid(stats.norm.pdf(first) * (second.cdf(h) - second.cdf(-h)), first)
    assert abs(rho) > 0.8 and 1 - inside == pytest.approx(0.01, rel=1e-4)


def test_catches_an_attack_of_0_28_nine_times_in_ten():
    matcher = strict(false_alarm_rate=1e-3)
    own_score = stats.norm(0.28 / 0.05 / np.sqrt(1 + 1 / 16)).sf(matcher.threshold)
    attacked = at_last_rows(matcher, 0.05, 0.28 * ATTACKS[1].a, 5000, seed=2)
    assert 0.9 < own_score < montecarlo.tail(attacked, matcher.threshold).high


def test_every_bus_adds_the_shift_attacks_without_repeats():
    grid = load_grid("case118")  # it has parallel branches
    found = np.array([attack.a for attack in strict(grid, every_bus=True).attacks])
    wanted = [*sparse_attacks(grid), *(shift_attack(grid, [bus]) for bus in grid.buses)]
    same = np.abs(found @ np.array([attack.a for attack in wanted]).T) > 1 - 1e-12
    assert (same.sum(axis=0) == 1).all() and same.any(axis=1).all()


def test_a_grid_without_bridges_falls_back_on_single_buses():
    grid = ring(8)
    assert not sparse_attacks(grid)
    found = [attack.meters for attack in strict(grid).attacks]
    assert found == [shift_attack(grid, [bus]).meters for bus in grid.buses]


def test_a_large_grid_needs_little_memory():
    grid = ring(5000)
    attack = shift_attack(grid, [1])  # the reference bus, which has no column in H
    y = simulate(grid, 60, 0.05, attack=2 * attack.a, start=30, seed=3).y
    strict(ring(3))  # so that the imports are not counted
    tracemalloc.start()
    [match] = strict(grid, attacks=[], every_bus=True).scan(y).alarms
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (match.row, match.meters) == (30, attack.meters)
    assert peak < 40e6  # a dense matrix of the candidates alone takes 400 MB


def test_a_ramp_and_a_spike_give_one_alarm_each_and_leave_no_trace():
    quiet = simulate(GRID, 300, 0.05, seed=4).y
    y = simulate(GRID, 300, 0.05, attack=200 * ATTACKS[0].a, start=130, ramp=70, seed=4).y
    y[40] += 1e30 * ATTACKS[5].a
    report = strict().scan(y)
    assert [(m.row, m.attack.meters) for m in report.alarms] == [
        (40, ATTACKS[5].meters),
        (130, ATTACKS[0].meters),
    ]
    assert report.statistic[57:130] == pytest.approx(strict().scan(quiet).statistic[57:130])


def test_a_step_during_a_ramp_gets_its_own_alarm_and_name():
    y = simulate(GRID, 300, 0.05, attack=200 * ATTACKS[0].a, start=30, ramp=200, seed=5).y
    y[120:] -= 2 * ATTACKS[5].a
    matcher = strict()
    for ramp, step in (matcher.scan(y).alarms, filter(None, map(matcher.update, y))):
        assert (ramp.row, ramp.meters) == (30, ATTACKS[0].meters)
        assert (step.row, step.meters) == (120, ATTACKS[5].meters)
        assert step.size == pytest.approx(-2, abs=0.35)


@pytest.mark.parametrize("gap", [17, 18, 40])
def test_two_steps_more_than_a_window_apart_give_two_alarms(gap):
    y = simulate(GRID, 120, 0.05, attack=50 * ATTACKS[0].a, start=30, seed=6).y
    y[30 + gap :] += ATTACKS[0].a
    assert [match.row for match in strict().scan(y).alarms] == [30, 30 + gap]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(window=st.integers(1, 12), block=st.integers(1, 40), seed=st.integers(0, 99))
def test_streaming_and_any_blocks_agree_with_one_scan(window, block, seed):
    y = simulate(GRID, 80, 0.05, attack=ATTACKS[2].a, start=40, seed=seed).y
    matcher = strict(window=window, false_alarm_rate=0.2, attacks=ATTACKS)
    whole = matcher.scan(y)
    streamed = [matcher.update(row) for row in y[:30]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matching, "_SCORED_CELLS", 85 * block)
        blocks = matcher.scan(y)
    with pytest.raises(ValueError, match="NaN"):  # a refused row is not counted
        matcher.update(np.full(85, np.nan))
    streamed += [matcher.update(row) for row in y[30:]]
    assert whole.alarms and blocks.statistic == pytest.approx(whole.statistic, nan_ok=True)
    for found in (blocks.alarms, [match for match in streamed if match]):
        assert [(m.row, m.attack) for m in found] == [(m.row, m.attack) for m in whole.alarms]
        assert [m.size for m in found] == pytest.approx([m.size for m in whole.alarms])


def test_attacks_from_a_second_copy_of_the_grid_are_accepted():
    assert strict(attacks=sparse_attacks(load_grid("case39"))).threshold == strict().threshold


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(grid="case39"), "load_grid"),
        (dict(noise=0), "noise must be positive"),
        (dict(noise=[1, 2]), "noise must have shape"),
        (dict(window=0), "window"),
        (dict(false_alarm_rate=1), "false_alarm_rate"),
        (dict(false_alarm_rate=1e-300), "at least 1e-100"),
        (dict(attacks=[]), "empty"),
        (dict(attacks=ATTACKS[0]), "list of attacks"),
        (dict(attacks=[ATTACKS[0].a]), "shift_attack"),
        (dict(attacks=[shift_attack(ring(4), [2])]), "another grid"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        strict(**options)


def test_bad_streams_are_named():
    y = np.zeros((30, 85))
    with pytest.raises(ValueError, match="85 meters"):
        strict().scan(y.T)
    with pytest.raises(ValueError, match="too long"):
        strict().scan(y[:16])
    y[20] = 1e308
    with pytest.raises(ValueError, match="overflows"):
        strict().scan(y)
    y[21, 3] = np.nan
    with pytest.raises(ValueError, match="row 21, column 3"):
        strict().scan(y)

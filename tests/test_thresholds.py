"""The thresholds against closed forms, direct simulation and each other."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import i0e

from svdlib import bounds, montecarlo, thresholds

EXAMPLE = dict(channels=85, window=16, noise=0.05)
RATES = [0.5, 1e-1, 1e-3, 1e-6, 1e-9, 1e-30, 1e-100]
SHAPES = [(1, 2), (1, 40), (2, 2), (2, 9), (3, 16), (7, 7), (12, 3), (20, 30), (85, 16)]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(400)
quick = settings(derandomize=True, deadline=None, max_examples=20)
sizes = st.integers(1, 8) | st.integers(1, 30_000)
rates = st.floats(0.31, 100).map(lambda digits: 10**-digits)


def one_channel_tail(window, level):
    """With M = 1, σ₁² is (w + 1)χ²₁ + χ² with w − 1 degrees. Integrate over the second's root."""
    rest, half = stats.chi(window - 1), (window - 1) / 2
    top = min(level, 2 * rest.isf(1e-30))

    def integrand(root):
        """The density of χ, times the tail of χ²₁. Through scipy.stats it would take seconds."""
        log = (window - 2) * math.log(root) - root**2 / 2 - (half - 1) * math.log(2)
        tail = math.erfc(math.sqrt((level**2 - root**2) / (window + 1) / 2))
        return math.exp(log - math.lgamma(half)) * tail

    inside, _ = integrate.quad(integrand, 0, top, epsabs=0, points=[min(rest.mean(), top / 2)])
    return inside + rest.sf(level)


def two_column_tail(channels, level):
    """With w = 2, integrate the joint density of the eigenvalues of a Wishart(M, diag(3, 1))."""
    # The average of exp(-tr(Σ⁻¹ Q diag(x, y) Qᵀ) / 2) over rotations Q is a Bessel function.
    nodes, weights = (NODES + 1) / 2, WEIGHTS / 2

    def mass(low, high):
        big = (low + (high - low) * nodes)[:, None]  # singular values: x = big², y = small²
        small = big * nodes
        gap, typical = big**2 - small**2, np.sqrt(channels)
        log = (channels - 2) * np.log(big * small / (np.sqrt(3) * typical**2))
        log -= big**2 / 6 + small**2 / 2 - channels
        return (high - low) * weights @ (np.exp(log) * i0e(gap / 6) * gap * big) @ weights

    above = mass(level, level + 25)
    return above / (above + mass(0, level))


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("channels", [1, 2, 85, 25_290])
def test_window_of_one_is_a_chi_law(channels, rate):
    model = dict(channels=channels, window=1, noise=0.3)
    expected = stats.chi(channels, scale=0.3 * np.sqrt(2)).isf(rate)
    assert thresholds.exact(**model, false_alarm_rate=rate) == pytest.approx(expected)
    assert thresholds.proved(**model, false_alarm_rate=rate) == pytest.approx(expected)
    assert thresholds.alarm_probability(**model, threshold=expected) / rate == pytest.approx(1)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("window", [2, 3, 16, 5000])
def test_one_channel_against_its_integral(window, rate):
    level = thresholds.exact(channels=1, window=window, noise=1, false_alarm_rate=rate)
    assert one_channel_tail(window, 0.999 * level) > rate > one_channel_tail(window, 1.001 * level)
    assert one_channel_tail(window, level) / rate == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("channels", [2, 3, 10, 85, 1000])
def test_two_columns_against_the_wishart_density(channels, rate):
    level = thresholds.exact(channels=channels, window=2, noise=1, false_alarm_rate=rate)
    assert two_column_tail(channels, level) / rate == pytest.approx(1, abs=0.01)
    assert two_column_tail(channels, 0.999 * level) > rate
    assert two_column_tail(channels, 1.001 * level) < rate


@pytest.mark.parametrize(("channels", "window"), [(25_290, 16), (25_290, 4000), (500, 3000)])
@pytest.mark.parametrize("rate", [1e-1, 1e-9])
def test_large_sizes_against_first_order_perturbation(channels, window, rate):
    """When M and w are large, S adds its quadratic form along d, which is about w − 1."""
    level = thresholds.exact(channels=channels, window=window, noise=1, false_alarm_rate=rate)
    square = (window + 1) * stats.chi2.isf(rate, channels)
    assert level**2 - square == pytest.approx(window - 1, rel=0.1)


@pytest.mark.parametrize(("channels", "window"), SHAPES)
def test_exact_against_direct_simulation(channels, window):
    model = dict(channels=channels, window=window, noise=2)
    wanted = np.array([0.5, 0.1, 0.01])
    levels = [thresholds.exact(**model, false_alarm_rate=rate) for rate in wanted]
    _, low, high = montecarlo.tail(montecarlo.draw_sigma1(**model, draws=20_000, seed=0), levels)
    assert np.all((low <= wanted) & (wanted <= high))


@pytest.mark.parametrize(("channels", "window"), [(1, 1), (1, 5), (2, 2), (4, 12), (85, 16)])
def test_power_against_direct_simulation(channels, window):
    model = dict(channels=channels, window=window, noise=0.05)
    draws = montecarlo.draw_sigma1(**model, attack_norm=0.3, draws=20_000, seed=1)
    levels = draws.mean() * np.array([0.85, 1, 1.15])
    chances = [thresholds.alarm_probability(**model, threshold=h, attack_norm=0.3) for h in levels]
    _, low, high = montecarlo.tail(draws, levels)
    assert np.all((low <= chances) & (chances <= high))


def test_running_example_beats_the_paper():
    paper = dict(**EXAMPLE, tau=4, eps=0.75)
    level = thresholds.proved(**EXAMPLE, false_alarm_rate=1e-3)
    size = thresholds.guaranteed_attack_norm(**EXAMPLE, false_alarm_rate=1e-3, miss_rate=1e-3)
    assert level <= 2.53 < bounds.quiet_bound(**paper)
    assert size <= 0.62 < bounds.min_attack_norm(**paper)


@quick
@given(channels=sizes, window=sizes, rate=rates)
def test_exact_lies_between_the_two_bounds_and_inverts_the_law(channels, window, rate):
    model = dict(channels=channels, window=window, noise=1)
    level = thresholds.exact(**model, false_alarm_rate=rate)
    assert level >= np.sqrt((window + 1) * stats.chi2.isf(rate, channels)) * (1 - 1e-9)
    assert level <= thresholds.proved(**model, false_alarm_rate=rate) * (1 + 1e-9)
    assert thresholds.alarm_probability(**model, threshold=level) / rate == pytest.approx(1)


@quick
@given(channels=sizes, window=sizes, rate=rates, noise=st.floats(1e-150, 1e150))
def test_exact_scales_with_noise_and_grows_with_size(channels, window, rate, noise):
    def level(channels=channels, window=window, noise=1, rate=rate):
        return thresholds.exact(
            channels=channels, window=window, noise=noise, false_alarm_rate=rate
        )

    assert level(noise=noise) / noise == pytest.approx(level())
    assert level() < min(level(channels=channels + 1), level(window=window + 1))
    assert level(rate=0.5) <= level()


@quick
@given(channels=sizes, window=sizes, rate=rates, miss=st.floats(1e-3, 0.5))
def test_the_guaranteed_attack_is_caught(channels, window, rate, miss):
    model = dict(channels=channels, window=window, noise=0.05)
    size = thresholds.guaranteed_attack_norm(**model, false_alarm_rate=rate, miss_rate=miss)
    level = thresholds.proved(**model, false_alarm_rate=rate)
    assert (
        thresholds.alarm_probability(**model, threshold=level, attack_norm=size) > 1 - miss - 1e-9
    )


@pytest.mark.parametrize("drift", [0.01, 1, 100, 1e6])
def test_guarantees_hold_under_the_worst_drift(drift):
    """The worst drift is a step: it mimics an attack before t_a, and opposes the real one."""
    model = dict(channels=6, window=4, noise=0.05)
    level = thresholds.proved(**model, false_alarm_rate=0.05, drift=drift)
    size = thresholds.guaranteed_attack_norm(
        **model, false_alarm_rate=0.05, miss_rate=0.05, drift=drift
    )
    quiet = montecarlo.draw_sigma1(**model, attack_norm=drift, draws=5000, seed=2)
    attacked = montecarlo.draw_sigma1(**model, attack_norm=size - drift, draws=5000, seed=3)
    assert montecarlo.tail(quiet, level).low <= 0.05
    assert montecarlo.tail(attacked, level).high >= 0.95
    assert 2 * drift < size < 2 * drift + 0.5


@pytest.mark.parametrize(
    ("threshold", "attack_norm", "expected"),
    [(1e-300, 0, 1), (1e-300, 1, 1), (1e300, 0, 0), (1e300, 1, 0), (2.4, 1e12, 1), (1e12, 1e9, 0)],
)
def test_alarm_probability_at_the_extremes(threshold, attack_norm, expected):
    chance = thresholds.alarm_probability(**EXAMPLE, threshold=threshold, attack_norm=attack_norm)
    assert chance == expected


def test_a_tiny_chance_of_an_alarm_keeps_its_digits():
    """For one channel and w = 1, σ₁ is the size of a normal variable."""
    model = dict(channels=1, window=1, noise=np.sqrt(0.5), attack_norm=3)
    chance = thresholds.alarm_probability(**model, threshold=13)
    assert chance / stats.norm.sf(10) == pytest.approx(1)


def test_alarm_probability_for_an_attack_far_above_the_noise():
    """σ₁ is then √w‖a‖ plus a normal error of deviation ν√(w + 1)."""
    for size in (1e2, 1e4, 1e7):
        level = 4 * size + 0.05 * np.sqrt(17)
        chance = thresholds.alarm_probability(**EXAMPLE, threshold=level, attack_norm=size)
        assert chance == pytest.approx(stats.norm.sf(1), abs=0.01)


@pytest.mark.parametrize("channels", [1, 85, 25_290, 10**6])
@pytest.mark.parametrize("shift", [99, 101, 300])
def test_power_with_a_window_of_one_is_a_non_central_chi_law(channels, shift):
    model = dict(channels=channels, window=1, noise=np.sqrt(0.5), attack_norm=shift)
    for chance in (0.01, 0.5, 0.9):
        level = np.sqrt(stats.ncx2.isf(chance, channels, shift**2))
        assert thresholds.alarm_probability(**model, threshold=level) == pytest.approx(
            chance, abs=1e-3
        )


def test_exact_is_repeatable():
    first = thresholds.exact(**EXAMPLE, false_alarm_rate=1e-9)
    thresholds._squared_entries.cache_clear()
    assert thresholds.exact(**EXAMPLE, false_alarm_rate=1e-9) == first


@pytest.mark.parametrize("function", [thresholds.exact, thresholds.proved])
@pytest.mark.parametrize(
    ("name", "value"),
    [("channels", 0), ("channels", 2.5), ("window", 0), ("window", True), ("noise", 0)]
    + [("noise", np.nan), ("noise", [1, 2])]
    + [("false_alarm_rate", rate) for rate in (0, 1e-101, 0.51, 1, 5, np.nan, "1e-3")],
)
def test_bad_input_is_named(function, name, value):
    with pytest.raises(ValueError, match=name):
        function(**{**EXAMPLE, "false_alarm_rate": 1e-3, name: value})


def test_bad_drift_miss_rate_and_threshold_are_named():
    with pytest.raises(ValueError, match="drift"):
        thresholds.proved(**EXAMPLE, false_alarm_rate=1e-3, drift=-1)
    with pytest.raises(ValueError, match="miss_rate"):
        thresholds.guaranteed_attack_norm(**EXAMPLE, false_alarm_rate=1e-3, miss_rate=0.9)
    with pytest.raises(ValueError, match="threshold"):
        thresholds.alarm_probability(**EXAMPLE, threshold=-1)
    with pytest.raises(ValueError, match="attack_norm"):
        thresholds.alarm_probability(**EXAMPLE, threshold=1, attack_norm=-1)

"""The keywords `score` and `longest`: their statistics, their proved rates and their use."""

import numpy as np
import pytest
from scipy import stats

from svdlib import StepDetector, load_detector, montecarlo
from svdlib.monitor.step import score

SCORES = ["mixed", "sum", "max", "all"]


def squares(y, j, w):
    """z² at the last row, from the means of two slices."""
    return (y[-j:].mean(axis=0) - y[-j - w : -j].mean(axis=0)) ** 2 / (1 / j + 1 / w)


@pytest.mark.parametrize(("name", "reduce"), [("sum", np.sum), ("max", np.max)])
@pytest.mark.parametrize("longest", [5, 64, 100])
def test_the_statistic_is_its_definition(name, reduce, longest):
    y = np.random.default_rng(0).normal(7, 0.9, (700, 4))
    y[-longest:, 1] += 1
    detector = StepDetector(4, 1, 1e-300, score=name, longest=longest)
    expected = max(reduce(squares(y, j, w)) * (1 if w >= 128 else 0.8) for j, w in detector.rungs)
    assert detector.scan(y).statistic[-1] ** 2 == pytest.approx(expected, rel=1e-4)
    assert max(j for j, _ in detector.rungs) == longest


@pytest.mark.parametrize("name", ["sum", "max"])
def test_the_threshold_spends_just_the_rate(name):
    detector = StepDetector(30, 1, 1e-5, score=name, longest=512)
    levels = detector.threshold**2 / np.array([1 if w >= 128 else 0.8 for _, w in detector.rungs])
    chances = stats.chi2.sf(levels, 30) if name == "sum" else 30 * stats.chi2.sf(levels, 1)
    assert chances.sum() == pytest.approx(1e-5)


@pytest.mark.parametrize("width", [1, 3, 85])
def test_the_level_of_all_three_is_safe_and_not_wasteful(width):
    z = np.random.default_rng(0).standard_normal((50_000, width), dtype=np.float32)
    over = score.named("all", width)(z**2) >= score.level("all", width, (1.0,), 0.02)
    seen = montecarlo.proportion(over.sum(), len(over))
    assert seen.low < 0.02 and seen.high > 0.02 / 3


@pytest.mark.parametrize("name", SCORES)
def test_the_proved_rate_holds_on_a_tall_ladder(name):
    rng, detector = np.random.default_rng(0), StepDetector(6, 2, 0.01, score=name, longest=256)
    reports = (detector.scan(rng.normal(5, 2, (2500, 6))) for _ in range(12))
    rates = [np.mean(report.statistic >= report.threshold) for report in reports]
    assert 0 < np.mean(rates) < 0.01 + 4 * stats.sem(rates)


def test_the_defaults_are_those_of_the_first_release():
    detector = StepDetector(85, 0.05)
    assert detector.threshold == pytest.approx(7.3702291168, rel=1e-9)
    assert detector.rungs == StepDetector(85, 0.05, score="mixed", longest=64).rungs
    assert len(detector.rungs) == 17 and detector.rungs[-1] == (64, 128)


@pytest.mark.parametrize("learned", [False, True])
def test_a_tall_ladder_finds_what_the_default_cannot(learned):
    y = np.random.default_rng(0).standard_normal((12_000, 2))
    y[11_000:, 1] += 0.6
    if learned:
        short, tall = (StepDetector.fit(y[:9000], 1e-9, longest=top) for top in (16, 512))
    else:
        short, tall = (StepDetector(2, 1, 1e-9, longest=top) for top in (16, 512))
    [alarm] = tall.scan(y[9000:]).alarms
    assert alarm.channels[0] == 1 and abs(alarm.onset - 2000) < 100
    assert tall.sensitivity[1] < short.sensitivity[1] / 2 and not short.scan(y[9000:]).alarms


@pytest.mark.parametrize("name", SCORES)
@pytest.mark.parametrize("learned", [False, True])
def test_update_agrees_with_scan_across_a_save(name, learned, tmp_path):
    y = np.random.default_rng(0).standard_normal((1000, 5))
    y[750:] += 1
    y[900:, 2] += 12
    detector = StepDetector(5, 1, 1e-3, score=name, longest=96)
    if learned:
        y[820:825, 1] = np.nan
        detector = StepDetector.fit(y[:700], 1e-3, score=name, longest=96)
    expected, found = detector.scan(y).alarms, list(map(detector.update, y[:830]))
    detector.save(tmp_path / "d.npz")
    loaded = load_detector(tmp_path / "d.npz")
    found += map(loaded.update, y[830:])
    assert len(expected) >= 2 and [alarm for alarm in found if alarm] == expected
    assert repr(loaded) == repr(detector) and "longest=96" in repr(loaded)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"score": "mean"}, "score must be one of 'mixed', 'sum', 'max', 'all'"),
        ({"score": ["sum"]}, "score must be"),
        ({"score": "sum", "directions": np.eye(2)}, "cannot go with directions"),
        ({"longest": 0}, "longest"),
        ({"longest": 1.5}, "longest"),
        ({"longest": 10**9}, "longest must be at most"),
    ],
)
def test_a_bad_keyword_is_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        StepDetector(2, 1, **changes)
    with pytest.raises(ValueError, match=cause):
        StepDetector.fit(np.random.default_rng(0).standard_normal((60, 2)), **changes)

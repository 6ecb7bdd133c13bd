"""Channels that are held, dead, frozen, a running total or noiseless; and healthy ones."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from svdlib import Detector, Recording, StepDetector, load_detector
from svdlib.monitor.channels import feed

T = np.arange(2000)


def noise(channels=3, seed=0):
    return np.random.default_rng(seed).standard_normal((len(T), channels))


def run(kind, y, quiet=300):
    """The report, and what `update` warned of. Its alarms and notes must be those of `scan`."""
    detector = kind.fit(y[:quiet], false_alarm_rate=1e-6)
    report = detector.scan(y)
    with warnings.catch_warnings(record=True, action="always") as caught:
        alarms = [alarm for alarm in map(detector.update, y) if alarm]
    assert [(a.row, a.channels) for a in alarms] == [(a.row, a.channels) for a in report.alarms]
    assert (detector.notes, detector.moved) == (report.notes, report.moved)
    return report, [str(warning.message) for warning in caught]


def notes(report):
    return [(note.kind, note.channel, note.row, note.end) for note in report.notes]


@pytest.mark.slow
@pytest.mark.parametrize("held", [[1], [1, 2], [0, 1, 2]])
@pytest.mark.parametrize("period", [12, 60, "irregular"])
def test_a_held_channel_alarms_only_at_a_real_step(kind, held, period):
    y = noise()
    y[1500:, 1] += 25
    fresh = np.random.default_rng(1).random(len(T)) < 1 / 30
    fresh = (fresh if period == "irregular" else T % period == 0) | (T == 1500)
    y[:, held] = y[np.maximum.accumulate(T * fresh)][:, held]
    y[1495:1498, 1] = np.nan
    report, warned = run(kind, y)
    assert [(alarm.row, alarm.channels) for alarm in report.alarms] == [(1500, (1,))]
    assert notes(report) == [("held", j, 0, None) for j in held] and not warned


@pytest.mark.parametrize("period", [2, 5])
def test_short_holds_are_told_from_coarse_readings(period):
    y = noise(5)[:300]
    irregular = np.maximum.accumulate(T[:300] * (y[:, 4] > 0.5))
    y[:, :2], y[:, 2] = y[T[:300] // period * period, :2], y[irregular, 2]
    y[:, 1], y[:, 3] = y[:, 1].round(), (y[:, 3] / 2).round()
    assert notes(StepDetector.fit(y).scan(y)) == [("held", j, 0, None) for j in (0, 1, 2)]
    assert notes(Detector.fit(y).scan(y)) == []


def test_a_coarse_channel_is_held_if_it_moves_on_a_clock(kind):
    y = noise()
    y[:, 1] = np.resize([5, 6, 7, 6, 5, 8, 5, 7], len(T))[T // 60]
    report = run(kind, y)[0]
    assert notes(report) == [("held", 1, 0, None)] and not report.alarms


def test_a_dead_channel_and_one_that_comes_back(kind):
    y = noise()
    y[700:, 1], y[900:1000, 2], y[1200:1205, 0] = np.nan, np.nan, np.nan
    report, warned = run(kind, y)
    assert notes(report) == [("dead", 1, 700, None), ("dead", 2, 900, 999)] and not report.alarms
    assert warned == [f"channel {j} has no readings from row {t}" for j, t in [(1, 700), (2, 900)]]


@pytest.mark.parametrize("digits", [0, 1, 9])
def test_a_frozen_channel(kind, digits):
    y = noise().round(digits)
    y[698:700, 1], y[700:, 1], y[710:720, 1] = [-1, 1], 1, np.nan
    report, warned = run(kind, y)
    assert notes(report) == [("frozen", 1, 700, None)]
    assert warned == ["channel 1 is frozen at one reading from row 700"]


def test_a_constant_channel_that_moves_is_told_at_once(kind):
    y = noise()
    y[:, 2] = 1.0 * (T >= 405)
    detector = kind.fit({"a": y[:300, 0], "b": y[:300, 1], "breaker": y[:300, 2]})
    for row in y[:405]:
        detector.update(row)
    with pytest.warns(UserWarning, match="'breaker' .* from row 405"):
        detector.update(y[405])
    assert detector.moved == detector.scan(y).moved == {2: 405}


@pytest.mark.parametrize("rollover", [np.inf, 2048])
def test_a_running_total_and_its_change_of_rate(kind, rollover):
    y = noise()
    y[:, 1] = np.cumsum((5 + y[:, 1] / 5) * np.where(T < 700, 1, 3)) % rollover
    assert notes(run(kind, y)[0]) == [("total", 1, 0, None), ("departs", 1, 700, None)]


@pytest.mark.parametrize("start", [0, 10**6])
def test_a_total_that_falls(kind, start, tmp_path):
    y = noise()
    y[:, 1] = start - np.cumsum((5 + y[:, 1] / 5) * np.where(T < 700, 1, 3))
    expected = [("total", 1, 0, None), ("departs", 1, 700, None)]
    assert notes(run(kind, y)[0]) == expected
    kind.fit(y[:300]).save(tmp_path / "d.npz")
    assert notes(load_detector(tmp_path / "d.npz").scan(y)) == expected


@pytest.mark.parametrize(("later", "kinds"), [(0.41, ["total"]), (2.5, ["total", "departs"])])
def test_a_total_in_whole_units(kind, later, kinds):
    y = noise()
    y[:, 1] = np.cumsum(np.where(T < 700, 40, 100 * later)) // 100
    assert [note.kind for note in run(kind, y)[0].notes] == kinds


@pytest.mark.parametrize("turn", [3, -3])
def test_a_jump_in_an_angle_that_turns_steadily(kind, turn):
    y = noise()
    given = {"f": y[:, 0], "VA [deg]": turn * T + 0.06 * y[:, 1] + 6 * (T >= 700)}
    detector = kind.fit({name: values[:300] for name, values in given.items()})
    assert notes(detector.scan(given)) == [("departs", 1, 700, None)]


def test_an_angle_is_no_total(kind):
    y = noise()
    y[:, 1] = np.cumsum(5 * np.cos(T / 600) + y[:, 1] / 5)
    assert notes(run(kind, y)[0]) == []
    rising = {"f": y[:500, 0], "VA [deg]": y[:500, 1]}
    assert notes(kind.fit(rising).scan(rising)) == []


@pytest.mark.parametrize("first", [100, 700])
def test_noiseless_steps_are_alarms(kind, first):
    y = np.tile([1.0, 0.0, 50.0], (len(T), 1))
    y[first:, 0], y[1000:, 1], y[1500:, 2] = 0.9, 0.05, 49.99
    report = run(kind, y)[0]
    assert [(a.row, a.channels) for a in report.alarms] == [
        (first, (0,)),
        (1000, (1,)),
        (1500, (2,)),
    ]
    assert report.moved == {0: first, 1: 1000, 2: 1500} and not report.notes


@pytest.mark.parametrize(
    "course",
    [
        T / 7,
        np.sin(T / 10),
        np.sin(T / 10).round(5) + T / 100,
        np.sin(T / 5) + np.cos(T / 2),
        T % 37 / 37,
        1.0 * (T % 50 < 20),
    ],
    ids=["ramp", "sine", "rounded sine on a ramp", "two sines", "sawtooth", "square"],
)
def test_a_noiseless_channel_is_predicted(kind, course):
    y = np.column_stack([course, course + 0.05 * (T >= 703)])
    report, warned = run(kind, y[:1000])
    assert notes(report) == [("departs", 1, 703, None)] and len(warned) == 1


@pytest.mark.parametrize("seed", range(3))
def test_healthy_channels_get_no_note(kind, seed):
    y = noise(12, seed)
    y[:, :4] = (y[:, :4] * [0.1, 0.3, 1, 3] + np.sin(T / 300)[:, None]).round()
    y[:, 4:8] = (y[:, 4:8].cumsum(axis=0) * [0.02, 0.1, 0.3, 3]).round()
    y[:, 8] += 100 * np.sin(T / 20)
    y[T % 5 > 0, 9] = y[y[:, 11] > 0, 10] = np.nan
    assert kind.fit(y[:500]).scan(y).notes == ()


def test_gaps_in_time_are_not_a_channels_fault(kind):
    y = np.column_stack([noise(2), np.sin(T / 10)])
    y[1000:1100, 0] = np.nan
    y = np.delete(y, np.r_[400:900, 1050:1060], axis=0)
    recording = Recording(
        values=y, channels=list("abc"), times=None, gaps={400: 500, 550: 10}, notes=[]
    )
    [note] = kind.fit(y[:300]).scan(recording).notes
    assert str(note) == "'a' has no readings from row 500 to row 589"


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([1, 2**19]))
def test_runs_are_those_that_a_plain_loop_finds(seed, cells):
    rng, y = np.random.default_rng(seed), noise(2, seed)[:500]
    detector = Detector.fit(y[:100], window=2)
    for start in rng.integers(1, 500, 10):
        j = rng.integers(2)
        y[start : start + rng.integers(1, 70), j] = rng.choice([np.nan, y[start - 1, j]])
    expected = []
    for j, column in enumerate(y.T):
        seen = np.flatnonzero(~np.isnan(column))
        changes = seen[np.diff(column[seen], prepend=np.inf) != 0]
        for what, marks in ("dead", seen), ("frozen", changes):
            for a, b in zip(marks, [*marks[1:], 500], strict=True):
                if b - a > 16 if what == "dead" else np.sum((seen > a) & (seen < b)) >= 32:
                    expected.append((what, j, a + 1, None if b == 500 else b - 1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(feed, "_BLOCK_CELLS", cells)
        assert set(notes(detector.scan(y))) == set(expected)


@pytest.mark.parametrize("digit", [0.01, 1 / 128])
def test_a_channel_that_loses_digits(kind, digit):
    y = noise()
    y[:, 1] = 10.5 * digit + y[:, 1] / 1000
    y[1000:1500, 1] = np.round(y[1000:1500, 1] / digit) * digit
    report, warned = run(kind, y)
    [note] = [note for note in report.notes if note.kind == "coarse"]
    assert note.channel == 1 and abs(note.row - 1000) < 5 and abs(note.end - 1500) < 5
    assert any("rounded more coarsely" in warning for warning in warned)

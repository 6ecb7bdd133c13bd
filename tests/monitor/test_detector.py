"""The detector with a given threshold, and what it shares with a fitted one."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from svdlib import Detector, history_matrix

pytestmark = pytest.mark.filterwarnings("ignore:.* from row ")  # notes on channels


def streamed(detector, y):
    return [alarm for alarm in map(copy.deepcopy(detector).update, y) if alarm is not None]


def plain_svd(y, t, window):
    return np.linalg.svd(history_matrix(y, t, window), compute_uv=False)[0]


def test_alarm_has_row_size_channels_and_time():
    y = np.zeros((40, 4))
    y[20:] = [0, 3, 0.1, -4]
    [alarm] = Detector(9, 1).scan(y, times=np.arange(40) / 2).alarms
    assert (alarm.row, alarm.channels, alarm.time) == (20, (3, 1), 10)
    assert alarm.size == pytest.approx(3 * np.sqrt(25.01))


def test_statistic_is_sigma1():
    y = np.random.default_rng(0).standard_normal((60, 5))
    report = Detector(7, 100).scan(y)
    assert np.isnan(report.statistic[:7]).all()
    assert report.statistic[7:] == pytest.approx([plain_svd(y, t, 7) for t in range(7, 60)])
    assert (report.threshold, report.alarms, report.missing) == (100, [], 0)


def test_times_are_taken_by_position():
    y, times = (
        np.repeat([[0], [1]], 5, axis=0),
        pd.Series(list("abcdefghij"), index=range(9, -1, -1)),
    )
    detector = Detector(2, 1)
    [alarm] = detector.scan(y, times).alarms
    assert alarm.time == "f"
    assert [detector.update(*pair) for pair in zip(y, times, strict=True)][5] == alarm
    with pytest.raises(ValueError, match="one entry for each of the 10 rows"):
        detector.scan(y, times[:9])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(0, 2**32), st.integers(1, 9), st.integers(1, 12), st.booleans(), st.floats(0.3, 1)
)
def test_update_equals_scan_with_the_threshold_on_a_value(seed, window, channels, fitted, rank):
    rng = np.random.default_rng(seed)
    y = rng.standard_normal((160, channels)) + 0.3 * rng.standard_normal((160, 1)).cumsum(axis=0)
    for row in rng.integers(80, 160, 4):
        y[row : row + rng.choice([1, 99]), rng.integers(channels)] += 10 ** rng.uniform(0, 14)
    if fitted:
        y[rng.random(y.shape) < 0.05] = np.nan
        y[rng.integers(80, 160) :][: rng.integers(30), rng.integers(channels) :] = np.nan
    detector = Detector.fit(y[:80], window) if fitted else Detector(window, 1)
    detector.threshold = np.nanquantile(detector.scan(y).statistic, rank, method="lower")
    assert detector.scan(y).alarms == streamed(detector, y)


def test_update_equals_scan_across_blocks(monkeypatch):
    rng = np.random.default_rng(0)
    y = rng.standard_normal((900, 6)) + 30 * (rng.random((900, 6)) < 0.01).cumsum(axis=0)
    y[rng.random(y.shape) < 0.03] = np.nan
    detector = Detector.fit(rng.standard_normal((300, 6)), window=4)
    whole, done = detector.scan(y), []
    monkeypatch.setattr("svdlib.monitor.channels.feed._BLOCK_CELLS", 1)
    pieces = detector.scan(np.asfortranarray(y), progress=done.append)
    assert len(whole.alarms) > 20 and whole.alarms == pieces.alarms == streamed(detector, y)
    np.testing.assert_allclose(pieces.statistic, whole.statistic, rtol=1e-7)
    assert len(done) > 20 and done == sorted(done) and done[-1] == 900


def test_a_detector_prints_its_parameters():
    assert repr(Detector(16, 5)) == "Detector(window=16, threshold=5.0)"
    fitted = Detector.fit(np.random.default_rng(0).standard_normal((99, 3)), window=4)
    assert repr(fitted) == f"<{Detector(4, fitted.threshold)}, fitted to 3 channels>"


def test_a_tie_is_an_alarm():
    y = np.repeat([[0, 0], [3, 4]], 20, axis=0)
    assert [alarm.row for alarm in Detector(9, 15).scan(y).alarms] == [20]
    assert Detector(9, 15 * (1 + 1e-10)).scan(y).alarms == []


def test_readings_near_overflow():
    y = np.repeat([[-1e308, 0], [1e308, 0]], 8, axis=0)
    [alarm] = Detector(4, 1).scan(y).alarms
    assert (alarm.row, alarm.channels) == (8, (0,)) and streamed(Detector(4, 1), y) == [alarm]


@pytest.mark.parametrize("fitted", [False, True])
def test_scans_refusals_and_pickling_leave_the_stream_alone(fitted):
    y = np.random.default_rng(0).standard_normal((300, 3))
    y[250:, 1] += 50
    detector = Detector.fit(y[:200]) if fitted else Detector(16, 40)
    expected, found, buffer = detector.scan(y).alarms, [], np.empty(3)
    for t, row in enumerate(y):
        buffer[:] = row
        found.append(detector.update(buffer))
        if t == 245:
            detector.scan(y)
            for bad in [1, 2], [1, 2, np.inf], [[1, 2, 3]], "abc":
                with pytest.raises(ValueError, match="row"):
                    detector.update(bad)
            detector = pickle.loads(pickle.dumps(detector))
    assert found[250] in expected and [alarm for alarm in found if alarm] == expected


def test_a_given_threshold_refuses_gaps():
    y, detector = np.zeros((30, 2)), Detector(4, 1)
    y[12, 1] = np.nan
    with pytest.raises(ValueError, match="NaN at row 12, column 1"):
        detector.scan(y)
    with pytest.raises(ValueError, match="NaN"):
        detector.update(y[12])
    assert detector.update([1, 2, 3]) is None  # the refused row did not fix the width


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Detector(0, 1), "window"),
        (lambda: Detector(2.0, 1), "window"),
        (lambda: Detector(2, 0), "threshold"),
        (lambda: Detector(2, np.nan), "threshold"),
        (lambda: Detector(5, 1).scan(np.zeros((5, 2))), "too long"),
        (lambda: Detector(2, 1).scan(np.zeros((9, 2, 2))), "shape"),
        (lambda: Detector(2, 1).update([]), "shape"),
        (lambda: Detector.fit(np.eye(60), false_alarm_rate=1), "false_alarm_rate"),
        (lambda: Detector.fit(np.full((60, 2), np.inf)), "infinite value at row 0"),
        (lambda: Detector.fit(np.eye(60)).scan(np.eye(59)), "59 channels.*had 60"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()

"""Frames, Series, dicts and recordings: matched by name, with names and times on the alarms."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from svdlib import Detector, Recording


@pytest.fixture
def df():
    y = np.random.default_rng(0).normal([50, 230e3, 400], [0.01, 100, 2], (400, 3))
    y[300:, 0] += 0.2
    times = pd.date_range("2025-03-14 10:00", periods=400, freq="s")
    return pd.DataFrame(y, columns=["f", "V", "I"], index=times)


def fit(kind, quiet):
    return kind.fit(quiet, false_alarm_rate=1e-6)


def told(alarms):
    return [(alarm.row, alarm.channels, alarm.names, alarm.time) for alarm in alarms if alarm]


def with_na(df):
    df = df.astype("Float64")
    df.iloc[[0, 50, 280], 1] = pd.NA
    return df


FORMS = {
    "index": lambda df: df,
    "column": lambda df: df.reset_index(names="when"),
    "pd.NA": with_na,
    "objects": lambda df: with_na(df).astype(object).reset_index(names="when"),
    "zone": lambda df: df.tz_localize("Europe/Madrid").reset_index(names="when"),
    "periods": lambda df: df.to_period("s"),
    "text": lambda df: df.set_axis(df.index.astype(str)).reset_index(names="when"),
    "clock": lambda df: df.set_axis(df.index.strftime("%H:%M:%S")).reset_index(names="Time"),
    "seconds": lambda df: df.set_axis(np.arange(400) / 50),
}


@pytest.mark.parametrize("form", FORMS)
def test_columns_are_matched_by_name_in_every_form(kind, df, form):
    df = FORMS[form](df)
    time = df.index[300] if df.shape[1] == 3 else df.iloc[300, 0]
    expected, other = [(300, (0,), ("f",), time)], df[df.columns[::-1]]
    report = fit(kind, df.iloc[:250]).scan(other)
    assert told(report.alarms) == expected and report.names == ("f", "V", "I")
    for rows in (row for _, row in other.iterrows()), other.itertuples():
        assert told(map(fit(kind, df.iloc[:250]).update, rows)) == expected


def test_rows_as_dicts(kind, df):
    detector = fit(kind, df[:250])
    rows = with_na(df).reset_index(names="when")[["I", "when", "V", "f"]].to_dict("records")
    assert told(map(detector.update, rows)) == [(300, (0,), ("f",), df.index[300])]


def test_the_first_named_row_fixes_the_order_of_later_ones():
    detector = Detector(2, 1)
    rows = [{"a": 0, "b": 9}, {"b": 9, "a": 0}] * 3 + [{"b": 5, "a": 0}]
    assert told(map(detector.update, rows)) == [(6, (1,), ("b",), None)]


def test_a_series_is_one_channel(kind, df):
    alarms = fit(kind, df["f"][:250]).scan(df["f"]).alarms
    assert told(alarms) == [(300, (0,), ("f",), df.index[300])]


def test_arrays_and_numbered_columns_go_by_position(kind, df):
    y, named = df.to_numpy(), fit(kind, df[:250])
    numbered = pd.DataFrame(y, columns=[2, 0, 1])
    assert told(named.scan(y).alarms) == told(named.scan(numbered).alarms)
    assert told(named.scan(y).alarms) == [(300, (0,), ("f",), None)]
    unnamed = fit(kind, pd.DataFrame(y[:250]))
    assert told(unnamed.scan(numbered).alarms) == [(300, (0,), (), None)]
    assert unnamed.scan(df).alarms[0].names == ("f",)


def test_a_column_of_seconds_gives_times(kind, df):
    timed = df.reset_index(drop=True).assign(time=np.arange(400) / 50)
    for quiet in df, timed:
        assert told(fit(kind, quiet[:250]).scan(timed).alarms) == [(300, (0,), ("f",), 6.0)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda df: df[["f", "I"]], "lacks channel 'V'"),
        (lambda df: df.assign(P=1, Q=2), "unknown channels 'P', 'Q'"),
        (lambda df: df.rename(columns={"V": "U"}), "lacks channel 'V' and .*unknown channel 'U'"),
        (lambda df: df[["f", "V", "I", "V"]], "repeated channel 'V'"),
        (lambda df: df.assign(V="high"), "'V'.*real numbers"),
        (lambda df: df.assign(V=1j), "real numbers.*magnitude and angle"),
    ],
)
def test_what_cannot_be_matched_is_named(kind, df, change, cause):
    detector = fit(kind, df[:250])
    with pytest.raises(ValueError, match=cause):
        detector.scan(change(df))
    with pytest.raises(ValueError, match=cause):
        detector.update(change(df).iloc[0])
    assert [alarm.row for alarm in map(detector.update, df.to_numpy()) if alarm] == [300]


def test_repeated_names_work_in_their_own_order(kind, df):
    df.columns = ["f", "V", "V"]
    detector = fit(kind, df[:250])
    assert detector.scan(df).alarms[0].names == ("f",)
    with pytest.raises(ValueError, match="repeated channel 'V'"):
        detector.scan(df.iloc[:, ::-1])


@pytest.mark.parametrize("cells", [1, 2**19])
def test_a_recording_has_its_gaps_in_time_bridged(kind, cells, monkeypatch):
    monkeypatch.setattr("svdlib.monitor.channels.feed._BLOCK_CELLS", cells)
    y = np.random.default_rng(0).standard_normal((900, 2))
    y[100:] += 500
    y[500:] -= 900
    y[200, 0] += 1000
    y[700:, 1] += 30
    y[5, 0] = np.nan
    gaps, times = {100: 300, 500: 400, 600: 2}, np.arange(900) / 2
    whole = Recording(values=y, channels=["a", "b"], times=times, gaps=gaps, notes=[])
    detector = fit(kind, replace(whole, values=y[:400], times=times[:400], gaps={100: 300}))
    report = detector.scan(whole)
    assert told(report.alarms) == [(200, (0,), ("a",), 100), (700, (1,), ("b",), 350)]
    assert (report.strays, report.missing, len(report.statistic)) == ((200,), 1, 900)
    assert report.statistic[699] < report.threshold < report.statistic[700]


def test_fit_on_an_instance_warns_whoever_goes_on_with_the_old_one(kind, df):
    old = fit(kind, df[:100])
    with warnings.catch_warnings(action="error"):
        new = old.fit(df[:250], false_alarm_rate=1e-6)
        assert new.scan(df).alarms == fit(kind, df[:250]).scan(df).alarms
    for use in lambda: old.scan(df), lambda: old.update(df.iloc[0]):
        with pytest.warns(UserWarning, match="not the fitted one"):
            use()

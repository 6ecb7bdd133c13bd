import numpy as np
import pandas as pd
import pytest

PEAK = 10_000
METHODS = pytest.mark.parametrize("method", ["sigma1", "step"])


def record(hertz=50.0, rate=1000, before=30, after=30, sag=1.0, jump=0, noise=0.002, seed=0):
    """Three phases with harmonics. After ``before`` cycles and a bit, VA changes. Gives its row."""
    t = np.arange(round((before + after) * rate / hertz)) / rate
    event = int(np.searchsorted(t, (before + 0.3) / hertz))
    phase = 2 * np.pi * (hertz * t[:, None] - np.arange(3) / 3) + 1
    phase[event:, 0] += np.radians(jump)
    y = np.sin(phase) + 0.04 * np.sin(3 * phase) + 0.03 * np.sin(5 * phase + 1)
    y[event:, 0] *= sag
    y += noise * np.random.default_rng(seed).standard_normal(y.shape)
    return pd.DataFrame(PEAK * y, pd.Index(t, name="time"), ["VA", "VB", "VC"]), event


@pytest.fixture
def scan(result, tmp_path):
    def scan(frame, *flags):
        frame.to_csv(tmp_path / "wave.csv", index=frame.index.name is not None)
        return result(tmp_path / "wave.csv", *flags)

    return scan


@METHODS
@pytest.mark.parametrize(
    ("hertz", "rate", "before", "noise"),
    [(50, 1000, 40, 0), (60, 1000, 10, 0.002), (49.7, 1200, 5, 0.002), (60.2, 7680, 4, 0)],
)
@pytest.mark.parametrize(
    ("change", "quantity", "step"),
    [({"sag": 0.1}, "RMS", -0.9 * PEAK / 2**0.5), ({"jump": -20}, "phase", -20)],
)
def test_one_alarm_within_two_cycles(
    scan, method, hertz, rate, before, noise, change, quantity, step
):
    frame, event = record(hertz, rate, before, noise=noise, **change)
    found = scan(frame, "--method", method)
    [alarm] = found["alarms"]
    assert event <= alarm["row"] <= event + 2 * rate / hertz
    assert alarm["time"] == pytest.approx(frame.index[alarm["row"]])
    assert (alarm["channels"], alarm["quantities"]) == (["VA"], [quantity])
    assert (found["rows"], found["channels"]) == (len(frame), ["VA", "VB", "VC"])
    assert found["waveform"] and f"waveform at {hertz:.2f} Hz" in " ".join(found["notes"])
    assert found["train"]["stop"] <= event and found["channel_notes"] == []
    if method == "step":
        assert alarm["steps"] == [pytest.approx(step, rel=0.02)]
        assert abs(alarm["onset"] - event) <= rate / hertz


@METHODS
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_drifting_frequency_raises_no_alarm(scan, method, noise):
    t = np.arange(10_000) / 1000
    phase = 2 * np.pi * (59.8 * t + 0.01 * t**2)
    y = np.sin(phase) + 0.05 * np.sin(5 * phase) + np.random.default_rng(0).normal(0, noise, len(t))
    found = scan(pd.DataFrame({"V": y}, pd.Index(t, name="time")), "--method", method)
    assert found["waveform"] and found["alarms"] == []


@pytest.mark.parametrize(("method", "rows"), [("sigma1", 100), ("step", 300)])
def test_a_fault_and_its_clearing(scan, method, rows):
    frame, event = record()
    frame.iloc[event : event + rows, 1] *= 0.6
    start, end = scan(frame, "--method", method)["alarms"]
    assert 0 <= start["row"] - event <= 40 and 0 <= end["row"] - event - rows <= 40


def test_slow_channels_are_watched_beside_the_waveform(scan):
    frame, _ = record()
    frame["oil"] = 60 + np.random.default_rng(1).normal(0, 0.1, 1200) + 2 * (frame.index >= 0.9)
    frame["tap"] = np.where(frame.index < 1, 7, 8)
    found = scan(frame, "--method", "step")
    alarm = found["alarms"][0]
    assert (alarm["channels"], alarm["quantities"]) == (["oil"], ["mean"])
    assert alarm["steps"] == [pytest.approx(2, abs=0.2)] and 900 <= alarm["row"] <= 940
    [note] = found["channel_notes"]
    assert note["channel"] == "tap" and abs(note["row"] - 1000) <= 20


def test_a_spike_is_distortion(scan):
    frame, event = record()
    frame.iloc[event, 2] += PEAK
    [alarm] = scan(frame)["alarms"]
    assert (alarm["channels"], alarm["quantities"]) == (["VC"], ["distortion"])


@pytest.mark.parametrize(
    "damage", ["no times", "rounded", "ms", "dates", "lost rows", "lost cells"]
)
def test_imperfect_files(scan, damage):
    frame, event = record(59.9, 1920, sag=0.7)
    if damage == "no times":
        frame = frame.reset_index(drop=True)
    elif damage == "lost rows":
        frame, event = frame.drop(frame.index[[650, *range(700, 811)]]), event - 112
    elif damage == "lost cells":
        frame = frame.mask(np.random.default_rng(1).random(frame.shape) < 0.02)
    elif damage == "dates":
        frame.index = pd.to_datetime(frame.index, unit="s", origin="2025-03-14").round("ms")
    else:
        frame.index = frame.index.round(3) if damage == "rounded" else 1000 * frame.index
    found = scan(frame)
    [alarm] = found["alarms"]
    assert 0 <= alarm["row"] - event <= 64 and found["missing"] == frame.isna().sum().sum()


def test_a_tail_too_coarse_to_fit_is_said_to_be_so(scan):
    frame, _ = record(after=90)
    found = scan(pd.concat([frame.iloc[:1000], frame.iloc[1000::20]]))
    assert "too few readings to fit are left empty" in " ".join(found["notes"])
    assert (found["alarms"], found["channel_notes"]) == ([], [])


def test_train_counts_the_files_rows(scan, run, tmp_path):
    frame, _ = record(sag=0.5)
    train = scan(frame, "--train", "90:410")["train"]
    assert 90 <= train["start"] < 111 and 389 < train["stop"] <= 410
    status, _, err = run(tmp_path / "wave.csv", "--train", "50")
    assert status == 2 and "3 whole cycles" in err


def test_the_flag_overrides_either_way(scan):
    assert not scan(record()[0], "--waveform", "no")["waveform"]
    frame, event = record(400, 8000, sag=0.5)  # an aircraft's supply
    assert not scan(frame)["waveform"]
    [alarm] = scan(frame, "--waveform", "yes")["alarms"]
    assert 0 <= alarm["row"] - event <= 40


@pytest.mark.parametrize(("hertz", "rate", "offset"), [(16.7, 1000, 0), (50, 1000, 2 * PEAK)])
def test_a_waveform_that_is_not_recognised_is_pointed_out(scan, hertz, rate, offset):
    frame, event = record(hertz, rate, sag=0.5)
    frame = frame.reset_index(drop=bool(offset)) + offset  # a converter's counts, with no times
    assert "(--waveform yes)" in " ".join(scan(frame)["notes"])
    [alarm] = scan(frame, "--waveform", "yes")["alarms"]
    assert 0 <= alarm["row"] - event <= 2 * rate / hertz


@METHODS
def test_a_small_sag_early_in_a_short_record(scan, method):
    frame, event = record(before=12, after=18, sag=0.98)
    [alarm] = scan(frame, "--method", method)["alarms"]
    assert 0 <= alarm["row"] - event <= 40


def test_a_dip_of_one_cycle_has_its_depth(scan):
    frame, _ = record()
    frame.iloc[600:620, 0] *= 0.5
    [alarm] = scan(frame, "--method", "step")["alarms"]
    assert alarm["quantities"] == ["RMS"]
    assert alarm["steps"] == [pytest.approx(-0.5 * PEAK / 2**0.5, rel=0.02)]


@METHODS
def test_a_saved_detector_keeps_to_the_cycle(scan, run, tmp_path, method):
    saved = tmp_path / "saved.npz"
    scan(record()[0], "--method", method, "--save-detector", saved)
    frame, event = record(50.1, 2000, before=6, sag=0.8, seed=1)
    [alarm] = scan(frame[["VC", "VA", "VB"]], "--detector", saved)["alarms"]
    assert 0 <= alarm["row"] - event <= 80 and alarm["channels"] == ["VA"]
    status, _, err = run(tmp_path / "wave.csv", "--detector", saved, "--waveform", "no")
    assert status == 2 and "by the cycle" in err


def test_a_detector_of_plain_rows_warns_of_a_waveform(scan, tmp_path):
    frame, _ = record()
    scan(frame, "--waveform", "no", "--save-detector", tmp_path / "saved.npz")
    found = scan(frame, "--detector", tmp_path / "saved.npz")
    assert not found["waveform"] and "learn again" in " ".join(found["notes"])


def test_a_missing_cell_does_not_hide_that_a_wave_is_frozen(scan):
    frame, _ = record(before=150, after=170)
    frame.iloc[3000:, 0] = 7
    frame.iloc[5000, 0] = np.nan
    assert ("VA", "frozen") in {(n["channel"], n["kind"]) for n in scan(frame)["channel_notes"]}


@METHODS
@pytest.mark.parametrize("change", [{"sag": 0.5}, {"jump": 20}], ids=str)
def test_a_lasting_change_is_told_from_one_that_clears(scan, method, change):
    frame, event = record(after=60, **change)
    assert [alarm["lasting"] for alarm in scan(frame, "--method", method)["alarms"]] == [True]
    frame.iloc[event + 100 :] = record(after=60)[0].iloc[event + 100 :]
    outcomes = [alarm["lasting"] for alarm in scan(frame, "--method", method)["alarms"]]
    assert outcomes[0] is False and not any(outcomes)

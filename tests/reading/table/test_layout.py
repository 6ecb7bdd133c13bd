"""Titles, headers, comments, footers, and which columns are channels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from svdlib import read_recording

TITLES = [
    ["Substation export"],
    ["Substation export,,,", ",,,"],
    ["Export of 28 April, by the night shift", ""],
    ["Station,North", "Rate,30", "Channels,3"],
    ["Station,North,,", "Rate,30,,"],
    ["2025-04-28,,,"],
    ["# made by a logger", "# at, some, other, place"],
    [f"setting {n}: on" for n in range(200)],
]


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("sep", ",;\t")
def test_titles(read, rows, y, title, sep):
    recording = read([line.replace(",", sep) for line in title] + rows, sep)
    assert recording.channels == ["V", "P", "Q"]
    assert_array_equal(recording.values, y)
    assert "skipped line" in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ([], ["column 1", "column 2", "column 3"]),
        (["A title"], ["column 1", "column 2", "column 3"]),
        (["time,V,P,Q", "s,kV,MW,"], ["V kV", "P MW", "Q"]),
        (["time,V,P,Q", "", "s,kV,MW,-"], ["V kV", "P MW", "Q -"]),
        ([",North,,South", "time,V,P,V"], ["North V", "North P", "South V"]),
        (["time,V,V,V (2)"], ["V", "V (3)", "V (2)"]),
        (["time,V,P,Q", ",-,-,-"], ["V", "P", "Q"]),
        ([",V,,Q"], ["V", "column 2", "Q"]),
        (["time,101,205,17"], ["101", "205", "17"]),
        (["0,1,2,3"], ["1", "2", "3"]),
        (["# time,V,P,Q"], ["V", "P", "Q"]),
        (["time, V ,P,Q,"], ["V", "P", "Q"]),
    ],
)
def test_headers(read, rows, y, header, names):
    recording = read(header + rows[1:])
    assert recording.channels == names
    assert_array_equal(recording.values, y)


@pytest.mark.parametrize(
    "header", ["# time V P Q", "#time V P Q", "time  V  P  Q\n----  -  -  -", 'time "V" P Q']
)
def test_headers_over_whitespace(read, rows, y, header):
    recording = read(["A title of five words", header, *rows[1:]], "  ")
    assert recording.channels == ["V", "P", "Q"]
    assert_array_equal(recording.values, y)


def test_whitespace_names_with_units_or_no_name_for_the_index(read, rows):
    assert read(["t (s) V [kV] P Q", *rows[1:]], " ").channels == ["V [kV]", "P", "Q"]
    assert read(["V P Q", *rows[1:]], " ").channels == ["V", "P", "Q"]


def test_header_rows_overrides(read, rows, y):
    rows.insert(1, ["0", "1.5", "1.5", "1.5"])
    assert len(read(rows).values) == 61
    assert read(rows, header_rows=2).channels == ["V 1.5", "P 1.5", "Q 1.5"]
    assert_array_equal(read(rows, skip_lines=[2]).values, y)


@pytest.mark.parametrize("line", ["", "  ", ",,,", "# logger restarted, twice", "time,V,P,Q"])
@pytest.mark.parametrize("at", [1, 2, 30, 61])
def test_lines_that_are_not_rows(read, rows, y, line, at):
    rows.insert(at, line)
    recording = read(rows)
    assert recording.channels == ["V", "P", "Q"]
    assert_array_equal(recording.values, y)


def test_blank_rows_can_be_kept(read, rows, y):
    rows[31], y[30] = ",,,", np.nan
    assert_array_equal(read([*rows, ""], keep_blank_rows=True).values, y)


@pytest.mark.parametrize("row", [0, 30, 59])
def test_a_row_with_only_a_time_keeps_its_place(read, rows, y, row):
    rows[row + 1][1:], y[row] = ["", "", ""], np.nan
    assert_array_equal(read(rows).values, y)


@pytest.mark.parametrize(
    "footer",
    [
        ["End of report"],
        ["", "Total,1.5,2.5,3.5", "Mean,1,2,3"],
        ["Rows,60"],
        ["(60 rows)"],
        ["30.0,23"],
    ],
)
def test_footers(read, rows, y, footer):
    recording = read(rows + footer)
    assert_array_equal(recording.values, y)
    assert "footer" in " ".join(recording.notes)


def test_ragged_rows(read, rows, y):
    assert_array_equal(read([rows[0]] + [[*row, ""] for row in rows[1:]]).values, y)
    rows[9].append("")
    rows[20].pop()
    y[19, 2] = np.nan
    assert_array_equal(read(rows).values, y)
    assert "short line 21" in " ".join(read(rows).notes)
    rows[30].append("5")
    with pytest.raises(ValueError, match="line 31 has 5 cells"):
        read(rows)


def test_a_short_row_between_spaces_cannot_be_placed(read, rows):
    del rows[20][1]
    with pytest.raises(ValueError, match="line 21 has 3 cells"):
        read(rows, " ")


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("ok", ["True", "False", "False"]),
        ("site", ["North"]),
        ("kind", ["a", "b", "c"]),
        ("remark", ["", "", "", "see 12", "7"]),
        ("PMU ID", [7734]),
        ("STAT", [0, 0, 0, 8192]),
        ("Status", ["0000", "8000", "00A0"]),
        ("breaker", [0, 0, 1]),
        ("spare", [""]),
        ("count", range(100, 160)),
        ("", range(60)),
        ("frame", range(30)),
    ],
)
@pytest.mark.parametrize("at", [0, 2])
def test_columns_that_are_not_channels(read, rows, y, name, cells, at):
    for row, cell in zip(rows, [name, *list(cells) * 60], strict=False):
        row.insert(at, cell)
    recording = read(rows)
    assert_array_equal(recording.values, y)
    assert_array_equal(recording.times, np.arange(60) / 2)
    assert f"left out column {name or f'column {at}'!r}" in " ".join(recording.notes)


def test_channels_that_only_look_like_clocks_or_codes(read, y):
    ramp = np.cumsum(y[:, 0]).round(3)
    values = np.column_stack([ramp, y[:, 0], y[:, 2], y[:, 1], ramp])
    recording = read([["energy kWh", "T", "time error", "Id [A]", "meter reading"], *values])
    assert_array_equal(recording.values, values)
    assert recording.times is None


def test_choosing_columns(read, rows):
    rows = [[*row, "True" if n % 2 else "False"] for n, row in enumerate(rows)]
    rows[0] = ["time", "V1", "V2", '"P, net"', "ok"]
    assert read(rows, columns="V*").channels == ["V1", "V2"]
    assert read(rows, columns="v2,3").channels == ["V2", "P, net"]
    assert read(rows, exclude=["P, net", "V1"]).channels == ["V2"]
    assert read(rows, columns=["*", "ok"]).values[:3, 3].tolist() == [1, 0, 1]
    with pytest.raises(ValueError, match="no column of measurements"):
        read(rows, exclude="*")


@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize("labels", ["R", "R, sorted", "unquoted"])
@pytest.mark.parametrize("dated", [True, False])
def test_row_names_without_a_name_of_their_own(read, y, sep, labels, dated):
    numbers = np.random.default_rng(0).permutation(60) if "sorted" in labels else range(1, 61)
    quote = str if labels == "unquoted" else '"{}"'.format
    rows = [[*map(quote, ["date"] * dated + ["V", "P", "Q"])]]
    for k, (number, row) in enumerate(zip(numbers, y, strict=True)):
        rows.append([quote(number), *[quote(f"2025-03-14 10:{k:02}:00")] * dated, *row])
    recording = read(rows, sep)
    assert recording.channels == ["V", "P", "Q"]
    assert_array_equal(recording.values, y)
    assert (recording.times is not None) == dated


def test_dates_as_row_names(read, y):
    recording = read([["V", "P", "Q"]] + [[f"2025-03-14 10:{k:02}", *y[k]] for k in range(60)])
    assert recording.channels == ["V", "P", "Q"]
    assert recording.times[59] == np.datetime64("2025-03-14T10:59")


def test_a_short_header_that_may_mean_something_else_is_refused(read, y):
    lost_its_last_name = [["time", "V", "P"]] + [[k, *y[k]] for k in range(60)]
    decimal_commas = [["a", "V"]] + [[k, 230, k % 7] for k in range(60)]
    for rows in lost_its_last_name, decimal_commas:
        with pytest.raises(ValueError, match="names, but the rows below it have"):
            read(rows)


@pytest.mark.parametrize("index", ["none", "dates", "named dates"])
@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ([101, 205, 307], ["101", "205", "307"]),
        ([0, 1, 2], ["0", "1", "2"]),
        ([("Vm", 101), ("Vm", 205), ("Va", 101)], ["Vm 101", "Vm 205", "Va 101"]),
        ([" V", "P  in", "Q"], ["V", "P in", "Q"]),
    ],
)
def test_a_table_has_the_same_names_in_every_format(tmp_path, y, index, labels, names):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(y, columns=pd.Index(labels))
    if index != "none":
        name = "time" if index == "named dates" else None
        frame.index = pd.date_range("2025-03-14", periods=60, freq="s", name=name)
    frame.to_csv(tmp_path / "x.csv", index=index != "none")
    frame.to_parquet(tmp_path / "x.parquet")
    paths = [tmp_path / "x.csv", tmp_path / "x.parquet"]
    if index != "none":
        frame.to_excel(tmp_path / "x.xlsx")
        paths.append(tmp_path / "x.xlsx")
    for path in paths:
        recording = read_recording(path)
        assert recording.channels == names, path.suffix
        assert_array_equal(recording.values, y)

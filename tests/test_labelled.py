"""The less usual forms of labelled data, against the frame that they were made from."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from svdlib import _labels

NAMES = "f", "V [kV]", "I"
VALUES = np.arange(12.0).reshape(4, 3)
FRAME = pd.DataFrame(VALUES, pd.date_range("2025-03-14", periods=4, freq="s"), NAMES)
TURNED = FRAME.iloc[:, ::-1]


@pytest.mark.parametrize(
    "y",
    [
        TURNED.assign(site="north").set_index("site", append=True).swaplevel(),
        TURNED.assign(when=FRAME.index.strftime("%d/%m/%Y %H:%M:%S")).reset_index(drop=True),
        TURNED.reset_index().to_dict("records"),
        [row for _, row in TURNED.iterrows()],
        list(FRAME.itertuples()),
    ],
)
def test_tables(y):
    values, names, times, _ = _labels.table("y", y, NAMES)
    assert_array_equal(values, VALUES)
    assert names == NAMES and pd.Timestamp(times[2]) == FRAME.index[2]


def test_an_arrow_table():
    table = pytest.importorskip("pyarrow").Table.from_pandas(TURNED)
    assert_array_equal(_labels.table("y", table, NAMES).values, VALUES)


def test_a_frame_of_one_row_is_a_row():
    values, _, time = _labels.row("row", TURNED[2:3], NAMES)
    assert values.tolist() == [6, 7, 8] and time == FRAME.index[2]
    with pytest.raises(ValueError, match="table of 4 rows"):
        _labels.row("row", FRAME, NAMES)


def test_tuples_that_lost_a_name_must_keep_their_order():
    with pytest.raises(ValueError, match="'I', 'f' out of place.*iterrows"):
        _labels.row("row", next(TURNED.itertuples()), NAMES)

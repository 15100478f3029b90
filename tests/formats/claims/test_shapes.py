"""Claims as NumPy and pandas hold them."""

import math
from collections import namedtuple
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from exacttst import InputError, compare, load, verify

# first-symbol at p = 1/5, where every value is a short decimal.
PROBLEM = load("first-symbol", values={"p": "1/5"})
COLUMNS = {"lambda": [math.inf, 12, 0.75], "alpha": [0, 0.1, 0.5], "delay": [1.5, 0.3, 0]}
HOLDERS = {
    "frame": lambda frame: frame,
    "frame of text": lambda frame: frame.astype(str),
    "frame of float32": lambda frame: frame.astype("float32"),
    "frame with more": lambda frame: frame.assign(m=range(3), steps=7),
    "frame by its first column": lambda frame: frame.set_index(frame.columns[0]),
    "frame upside down": lambda frame: frame[::-1],
    "record array": lambda frame: frame.to_records(index=False),
    "record array with an index": lambda frame: frame.to_records(),
    "list of records": lambda frame: list(frame.astype("float32").to_records(index=False)),
    "list of Series": lambda frame: [row for _, row in frame.iterrows()],
    "dict of Series": lambda frame: dict(frame.astype("float32").items()),
    "named tuples": lambda frame: [*frame.rename(columns={"lambda": "lam"}).itertuples()],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hold", HOLDERS.values(), ids=HOLDERS)
def test_columns_are_read_by_name_in_any_order(hold):
    for order in permutations(COLUMNS):
        frame = pd.DataFrame(COLUMNS)[list(order)]
        assert verify(PROBLEM, hold(frame)).message.endswith("the last is step 2.")
        assert compare(PROBLEM, hold(frame)).verdict == "same steps"
        assert not verify(PROBLEM, hold(frame.replace(0.3, 0.31)))


def test_columns_with_no_names_are_read_by_place():
    rows = list(zip(*COLUMNS.values()))
    for claim in (
        pd.DataFrame(rows),
        np.rec.fromrecords(rows),
        [*pd.DataFrame(COLUMNS).itertuples(index=False)],  # It calls lambda _0.
        [namedtuple("Mine", "x y z")(*row) for row in rows],
    ):
        assert verify(PROBLEM, claim).message.endswith("the last is step 2.")


def test_a_series_is_a_column_or_a_row():
    frame = pd.DataFrame(COLUMNS)
    assert verify(PROBLEM, frame["lambda"])
    assert verify(PROBLEM, pd.Series([12, 0.75], index=[5, 6]))
    assert verify(PROBLEM, frame.set_index("alpha")["delay"])
    assert "point lies" in verify(PROBLEM, frame.iloc[1]).message
    costs = pd.Series([0.4, 1.5], pd.Index([1, 20], name="lambda"), name="cost")
    assert compare(PROBLEM, costs).verdict == "same points"


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        (pd.DataFrame({"x": [1], "y": [2]}), "no column lambda"),
        (pd.DataFrame([[1, 2]], columns=["lambda", "lambda"]), "lambda is given twice"),
        (pd.DataFrame({"lambda": ["12", pd.NA]}, dtype=object), "row 2: lambda"),
        (pd.Series([0.1, 0.5], name="alpha"), "no column lambda"),
    ],
)
def test_a_table_that_is_no_claim_is_refused(claim, cause):
    with pytest.raises(InputError, match=cause):
        verify(PROBLEM, claim)

"""An array means what a table of its elements means."""

import json
import subprocess
import sys
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exacttst import InputError, Problem, change_point, load, solve

CHANNEL = [[0.9, 0.1], [0.1, 0.9]]
LAWS = {"before": {"pmf": [0.8, 0.2]}, "after": {"pmf": [0.2, 0.8]}}
FORMS = {
    "list": list,
    "array": np.array,
    "float32": np.float32,
    "float16": np.float16,
    "pandas": lambda x: pd.Series(x) if np.ndim(x) == 1 else pd.DataFrame(x),
    "pandas float32": lambda x: FORMS["pandas"](np.float32(x)),
    "pandas nullable": lambda x: FORMS["pandas"](x).astype("Float32"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_prior_keeps_the_digits_of_its_elements(form):
    curve = solve(change_point(horizon=3, prior=FORMS[form]([0.1, 0.2, 0.7]), **LAWS))
    assert (curve.delay(0), curve.delay("1/20")) == (F(2, 5), F(193, 700))


rows = st.lists(st.integers(0, 100), min_size=2, max_size=2).map(
    lambda cuts: (np.diff([0, *sorted(cuts), 100]) / 100).tolist()
)
matrices = st.lists(rows, min_size=3, max_size=3)


@given(rows, matrices, matrices, st.sampled_from(sorted(FORMS)))
def test_any_array_is_the_table_of_its_elements(initial, transition, channel, form):
    def table(x):
        return dict(enumerate(map(table, x))) if isinstance(x, list) else x

    def problem(held):
        source = {"initial": held(initial), "transition": held(transition)}
        return Problem(
            horizon=2, source=source, channel={"matrix": held(channel)}, stop={"hit": [2]}
        )

    assert problem(FORMS[form]) == problem(table)


def test_labels_are_symbols_and_their_order_does_not_matter():
    problem = Problem(
        horizon=6,
        source={
            "initial": pd.Series({"bad": 0.1, "good": 0.9}),
            "transition": pd.DataFrame([[0, 1], [0.9, 0.1]], ["bad", "good"], ["good", "bad"]),
        },
        channel={
            "matrix": pd.DataFrame(
                {"fail": np.float32([0.2, 0.8]), "pass": [0.8, 0.2]}, ["good", "bad"]
            )
        },
        stop={"hit": pd.Index(["bad"])},
    )
    assert solve(problem).steps == solve(load("change-point")).steps


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_joint_law_may_be_a_numpy_matrix():
    problem = Problem(horizon=6, joint=np.matrix("0.72 0.08; 0.02 0.18"), stop={"hit": [1]})
    assert solve(problem).steps == solve(load("first-one")).steps


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (pd.DataFrame(CHANNEL, columns=["a", "a"]), r"matrix\.0\.a is given twice"),
        (pd.DataFrame(CHANNEL, index=[0, 0]), r"matrix\.0 is given twice"),
        (pd.DataFrame([[1, None], [0, 1]]), r"matrix\.0\.1"),
        (np.ma.masked_less(CHANNEL, 0.5), r"matrix\.0\.1"),
        (np.ones((2, 2, 2)), "expected a number"),
        ([0.9, 0.1], r"matrix\.0 must be a table or a list"),
        (CHANNEL[:1], "no row for '1'"),
    ],
)
def test_a_bad_array_is_refused_at_its_key(matrix, cause):
    with pytest.raises(InputError, match=cause):
        Problem(
            horizon=2, source={"pmf": [0.8, 0.2]}, channel={"matrix": matrix}, stop={"hit": [1]}
        )


def test_a_prior_with_unsorted_labels_draws_a_warning():
    with pytest.warns(UserWarning, match="not sorted"):
        change_point(horizon=3, prior=pd.Series({3: 0.7, 2: 0.2, 1: 0.1}), **LAWS)


def test_files_may_hold_arrays(tmp_path):
    model = {"horizon": 6, "source": {"pmf": [0.8, "1/5"]}, "channel": {"matrix": CHANNEL}}
    (tmp_path / "m.json").write_text(json.dumps(model | {"stop": {"hit": [1.0]}}))
    (tmp_path / "m.toml").write_text(
        f"horizon = 6\nsource.pmf = [0.8, '1/5']\nchannel.matrix = {CHANNEL}\nstop.hit = [1]"
    )
    for name in ("m.json", "m.toml"):
        assert solve(load(tmp_path / name)).steps == solve(load("first-one")).steps


def test_reading_a_model_imports_no_array_library():
    code = "import sys, exacttst; exacttst.load('first-one'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas"} & set(loaded)

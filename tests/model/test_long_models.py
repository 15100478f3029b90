"""No deadline, a geometric prior, measurements and counts, and an S with a window or a sum."""

import json
import math
import tomllib
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
import reference
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import exacttst
from exacttst import InputError, LimitError, Problem, change_point, complete_tree, load, solve
from exacttst.formats.records import model_toml

COIN = {"horizon": 4, "source": {"pmf": ["2/3", "1/3"]}, "stop": {"hit": [1]}}
LAWS = {"before": {"pmf": ["4/5", "1/5"]}, "after": {"pmf": ["1/5", "4/5"]}}
NORMAL = {"normal": [{"mean": 0, "sd": 1}, {"mean": 0.75, "sd": 2}]}

halves = st.fractions(-2, 3, max_denominator=2)
states = st.sampled_from("abc")
stops = st.one_of(
    st.integers(1, 5).flatmap(
        lambda window: st.fixed_dictionaries(
            {"hit": st.just([1]), "times": st.integers(1, window), "within": st.just(window)}
        )
    ),
    st.fixed_dictionaries({"cusum": halves, "score": st.tuples(halves, halves)}),
    st.fixed_dictionaries({"cusum": halves, "reference": st.fractions(0, 1, max_denominator=4)}),
    st.fixed_dictionaries(  # Every state has a move for each symbol, so there is a cycle.
        {
            "start": states,
            "next": st.fixed_dictionaries({each: st.tuples(states, states) for each in "abc"}),
            "probability": st.dictionaries(states, st.sampled_from([1, "1/3"]), max_size=2),
        }
    ),
)


def coin(**keys):
    return Problem(**COIN | keys)


def assert_agrees_with_enumeration(problem):
    nodes = complete_tree(problem).nodes(data=True)
    found = {y: (data["a"], data["b"]) for y, data in nodes if data["probability"]}
    assert found == reference.weights(problem)
    assert list(solve(problem).corners) == reference.lower_hull(reference.all_points(problem))


@settings(max_examples=40)
@given(stops)
def test_s_has_the_law_that_its_definition_gives(stop):
    problem = coin(horizon=6, stop=stop | {"timeout": False})
    law = reference.joint_law(problem)[()]
    assert list(exacttst.inspect(problem).law) == [law[n] for n in range(1, 7)]


@settings(max_examples=20)
@given(stops, st.booleans(), st.integers(0, 1))
def test_the_curve_for_such_an_s_is_the_hull_of_all_trees(stop, timeout, lag):
    channel = {"bsc": "1/5", "lag": lag}
    assert_agrees_with_enumeration(coin(channel=channel, stop=stop | {"timeout": timeout}))


@pytest.mark.parametrize("timeout", [True, False])
@pytest.mark.parametrize("hazard", [Fraction(0), Fraction(1, 7), Fraction(1)])
def test_a_hazard_is_a_geometric_prior(hazard, timeout):
    problem = change_point(horizon=4, hazard=hazard, timeout=timeout, **LAWS)
    prior = [hazard * (1 - hazard) ** n for n in range(5)]
    listed = change_point(horizon=4, prior=prior, timeout=timeout, **LAWS)
    assert solve(problem).steps == solve(listed).steps
    assert_agrees_with_enumeration(problem)


@pytest.mark.parametrize("spelling", ['"inf"', "inf", "+inf", '"Infinity"', '"∞"'])
def test_every_spelling_of_no_deadline_gives_one_problem(cli, spelling):
    text = exacttst.examples()["line"].replace("horizon = 300", f"horizon = {spelling}")
    Path("m.toml").write_text(text, encoding="utf-8")
    problem = load("m.toml")
    assert problem == load("line", horizon=math.inf) == load("line").replace(horizon="inf")
    assert (problem.horizon, problem.to_dict()["horizon"]) == (math.inf, "inf")
    assert problem.replace(horizon=300) == load("line")


@pytest.mark.parametrize(
    "command", ["solve", "inspect", "rule --step 1", "verify", "parametric --vary p"]
)
@pytest.mark.parametrize(
    ("keys", "need"),
    [
        ({"horizon": "inf"}, "finite horizon"),
        ({"channel": NORMAL}, "finite alphabet"),
        ({"channel": {"poisson": [2, 4]}}, "finite alphabet"),
    ],
)
def test_an_exact_method_says_what_it_needs_and_names_bounds(cli, command, keys, need):
    Path("m.toml").write_text(model_toml(coin(parameters={"p": 0.5}, **keys).to_dict()))
    Path("claim.csv").write_text("lambda,alpha,delay\ninf,0,1\n")
    name, *flags = command.split()
    run = cli(name, "m.toml", *flags, *(["claim.csv"] if name == "verify" else []))
    assert run.refused(need, "`bounds`"), run


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"horizon": "none"}, 'give a number, or "inf" for no deadline'),
        ({"horizon": -math.inf}, "horizon: 'inf' is not a finite number"),
        ({"horizon": ""}, "horizon: expected a number, but the text is empty"),
        ({"channel": {"normal": [{"mean": 0, "sd": 0}] * 2}}, "normal.0.sd must be positive"),
        ({"channel": {"normal": [{"mean": 0, "sd": -1}] * 2}}, "must be positive, not -1"),
        ({"channel": {"normal": [{"mean": math.nan, "sd": 1}] * 2}}, "mean: 'nan' is not a finite"),
        ({"channel": {"normal": [{"mean": 0}] * 2}}, "normal.0 lacks sd"),
        ({"channel": {"normal": [{"mean": 0, "sd": 1}]}}, "has no law for '1'"),
        ({"channel": {"poisson": [1, -2]}}, "poisson.1 is a mean count, but is negative"),
        ({"channel": {"poisson": [1, 2, 3]}}, "the source has no '2'"),
        ({"channel": {"poisson": [1, 2], "bsc": 0.1}}, "do not go together"),
        ({"stop": {"hit": [1], "within": 0}}, "stop.within must be an integer of 1 or more"),
        ({"stop": {"sum": 2, "within": 2}}, "do not go together"),
        ({"stop": {"cusum": 2}}, "lacks score or reference"),
        ({"stop": {"cusum": 2, "score": {0: 1}}}, "no score for '1'"),
        ({"source": {"pmf": {"a": 1}}, "stop": {"cusum": 2, "reference": 1}}, "are numbers"),
        ({"normalize": "perhaps"}, "must be true or false"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        coin(**keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"hazard": 1.1}, "more than 1"),
        ({"hazard": 0.1, "prior": [1]}, "do not go together"),
        ({}, "lacks prior or hazard"),
        ({"prior": [0.5, 0.25]}, "sums to 3/4"),
        ({"prior": lambda n: mpq(1, 2**n)}, "give change.hazard"),
    ],
)
def test_a_bad_prior_is_refused_with_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        change_point(horizon=math.inf, **keys, **LAWS)


def test_more_hits_than_the_window_holds_draw_a_warning():
    with pytest.warns(UserWarning, match="3 hits within 2 symbols never happen"):
        coin(stop={"hit": [1], "times": 3, "within": 2})


@pytest.mark.parametrize("method", [solve, lambda problem: exacttst.bounds(problem, 0.1)])
@pytest.mark.parametrize(
    ("stop", "remedy"),
    [
        ({"hit": [1], "times": 20, "within": 60}, "shorten the window"),
        ({"cusum": 50, "score": [-0.0851578083, 1.6094379124]}, "round its scores"),
    ],
)
def test_an_s_with_too_many_states_is_refused_with_a_remedy(method, stop, remedy):
    with exacttst.limits(max_memory=64), pytest.raises(LimitError, match=remedy):
        method(coin(horizon=300, stop=stop))


def test_a_dataframe_gives_normal_laws():
    frame = pd.DataFrame({"mean": [0, 0.75], "sd": [1, 2]}, dtype=object)
    assert coin(channel={"normal": frame}) == coin(channel=NORMAL)


@pytest.mark.parametrize(
    "problem",
    [
        coin(horizon=math.inf, channel=NORMAL | {"lag": 2}),
        coin(channel={"poisson": [0, 2.5]}, stop={"cusum": 2, "score": [-0.5, 1]}),
        coin(stop={"hit": [1], "times": 2, "within": 3, "timeout": False}, channel={}),
        coin(normalize=True, source={"pmf": [0.3333333] * 3}, parameters={}),
        coin(source={"pmf": {"a\x7f\n'": 0.5, "1": 0.5}}),
        change_point(horizon="inf", hazard="1%", **LAWS),
    ],
)
def test_a_written_model_loads_as_the_same_problem(cli, problem):
    text = model_toml(problem.to_dict())
    Path("m.toml").write_text(text, encoding="utf-8")
    Path("m.json").write_text(json.dumps(problem.to_dict()), encoding="utf-8")
    assert tomllib.loads(text) == problem.to_dict()
    assert load("m.toml") == load("m.json") == problem

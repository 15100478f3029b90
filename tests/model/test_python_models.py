"""Each general way to give a model agrees with the file that says the same."""

from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import exacttst
from exacttst import InputError, Problem, load, solve

BITS = {"inputs": [0, 1], "outputs": [0, 1]}
PAIR = {(0, 0): F(18, 25), (0, 1): F(2, 25), (1, 0): F(1, 50), (1, 1): F(9, 50)}
JOINT = {x: {y: PAIR[x, y] for y in (0, 1)} for x in (0, 1)}
q = sympy.Symbol("q")


@pytest.mark.parametrize(
    "model",
    [
        {"joint": JOINT, "stop": {"hit": [1]}},
        {"joint": JOINT, "stop": {"cdf": lambda xs: int("1" in xs)}},
        {"joint": JOINT, "stop": {"composition": lambda counts: min(counts["1"], 1)}},
        {"joint": JOINT, "stop": {"composition": lambda counts: counts[1] > 0}},
        {"joint": JOINT, "stop": {"cdf": lambda xs: np.any(np.array(xs) == "1")}},
        {"joint": JOINT, "stop": {"hit": np.array([1])}},
        {"process": {"law": lambda past: PAIR, **BITS}, "stop": {"sum": 1}},
        {
            "parameters": {"q": 0.2},
            "source": {"pmf": {0: 1 - q, 1: q}},
            "channel": {"bsc": q / 2},
            "stop": {"pattern": [1]},
        },
    ],
)
def test_first_one_in_other_words(model):
    assert solve(Problem(horizon=6, **model)).steps == solve(load("first-one")).steps


def test_a_randomized_cdf():
    model = load("random-stop").to_dict()
    model["stop"] = {"cdf": lambda xs: 1 - F(1, 2) ** xs.count("1")}
    assert solve(Problem(**model)).steps == solve(load("random-stop")).steps


def test_the_change_point_constructor_with_a_geometric_prior():
    problem = exacttst.change_point(
        horizon=6,
        prior=lambda n: F(1, 10) * F(9, 10) ** (n - 1),
        before={"pmf": {"pass": 0.8, "fail": 0.2}},
        after={"pmf": {"pass": 0.2, "fail": 0.8}},
    )
    assert solve(problem).steps == solve(load("change-point")).steps


def test_the_change_point_constructor_with_markov_observations():
    prior = [F(1, 6), 0, F(1, 2), F(1, 3)]
    before = {
        "initial": {0: F(1, 2), 1: F(1, 2)},
        "transition": {0: {0: F(3, 4), 1: F(1, 4)}, 1: {0: 1}},
    }
    after = {
        "initial": {1: 1},
        "transition": {0: {0: F(1, 3), 1: F(2, 3)}, 1: {0: F(1, 5), 1: F(4, 5)}},
    }

    def law(past):
        changed, n = bool(past) and past[-1][0] == "1", len(past)
        hazard = 1 if changed else prior[n] / sum(prior[n:])
        return {
            (x, y): chance * p
            for x, chance, source in ((0, 1 - hazard, before), (1, hazard, after))
            for y, p in (
                source["transition"][int(past[-1][1])] if past else source["initial"]
            ).items()
        }

    direct = Problem(horizon=5, process={"law": law, **BITS}, stop={"hit": [1]})
    problem = exacttst.change_point(horizon=5, prior=prior, before=before, after=after)
    assert solve(problem).steps == solve(direct).steps
    assert exacttst.inspect(problem).law == (*prior, 0)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"joint": JOINT, "stop": {"cdf": lambda xs: F(1, len(xs) + 1)}}, "growth of stop.cdf"),
        ({"joint": JOINT, "stop": {"composition": lambda counts: counts["one"]}}, "no 'one'"),
        ({"joint": JOINT, "stop": {"cdf": lambda xs: 2}}, "more than 1"),
        (
            {"process": {"law": lambda past: {(0, 0): 0.5}, **BITS}, "stop": {"sum": 1}},
            "sums to 1/2",
        ),
        ({"process": {"law": lambda past: {(0, 7): 1}, **BITS}, "stop": {"sum": 1}}, "no '7'"),
        ({"process": {"law": lambda past: 1, **BITS}, "stop": {"sum": 1}}, "must return a dict"),
        ({"joint": JOINT, "channel": {}, "stop": {"sum": 1}}, "do not go together"),
        (
            {"change": {"prior": [0.5], "before": {"pmf": {0: 1}}, "after": {"pmf": {0: 1}}}},
            "sums to 1/2",
        ),
    ],
)
def test_functions_are_validated_too(model, cause):
    with pytest.raises(InputError, match=cause):
        solve(Problem(horizon=3, **model))

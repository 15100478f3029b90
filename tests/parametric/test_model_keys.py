"""The parametric mode on every kind of model, and its refusal of those that need `bounds`."""

import pytest
import sympy
from symbolic import inside, saved, solved, substituted

from exacttst import Problem, formula_in_horizon, load, parameter_map, solve_parametric

h, kappa = sympy.symbols("h kappa")
NOISY = {"source": {"pmf": ["1 - h", "h"]}, "channel": {"matrix": [["1 - p", "p"], ["p", "1 - p"]]}}
MODELS = {
    "hazard": {
        "change": {
            "hazard": "h",
            "before": {"pmf": ["1 - p", "p"]},
            "after": {"pmf": ["p", "1 - p"]},
        }
    },
    "within": NOISY | {"stop": {"hit": [1], "times": 2, "within": 3}},
    "cusum": NOISY | {"stop": {"cusum": 1, "reference": "1/3"}},
}


def model(key, horizon=4):
    parameters = {"h": "1/10", "p": {"value": "1/5", "range": [0, "1/2"]}}
    return Problem(horizon=horizon, parameters=parameters, **MODELS[key])


@pytest.mark.parametrize("key", MODELS)
@pytest.mark.parametrize("name", ["h", "p"])
def test_each_region_agrees_with_the_solver(key, name):
    problem = model(key)
    for region in solve_parametric(problem, name).regions:
        here = {name: inside(region)[1]}
        assert substituted(region.steps, **here) == solved(problem, **here)


def test_a_hazard_has_the_map_of_the_same_chain_written_out():
    short = parameter_map(model("hazard", 3), ["h", "p"])
    long = parameter_map(load("change-point", horizon=3), ["rho", "p"])
    for ours, theirs in zip(short.regions, long.regions, strict=True):
        assert substituted(ours.steps, h="1/7", p="1/3") == substituted(
            theirs.steps, rho="1/7", p="1/3"
        )


def test_a_formula_in_the_horizon_and_the_hazard():
    found = formula_in_horizon(model("hazard"), "delay0", "h")
    assert sympy.simplify(found.expr - (kappa - (1 - (1 - h) ** kappa) / h)) == 0  # κ − E min(S, κ)


@pytest.mark.parametrize(
    "stop", [{"hit": [1], "times": 2, "within": "n"}, {"cusum": "n", "reference": 0}]
)
def test_a_window_or_a_level_cannot_vary(cli, stop):
    path = saved(Problem(horizon=3, parameters={"n": 2}, source={"pmf": [0.5, 0.5]}, stop=stop))
    assert cli(f"parametric {path} --vary n").refused("cannot vary", "sweep")
    assert cli(f"formula {path} lambda1 --vary n").refused("cannot vary", "sweep")


@pytest.mark.parametrize(
    ("horizon", "channel"),
    [
        ("inf", {"bsc": "p"}),
        (3, {"normal": {0: {"mean": 0, "sd": 1}, 1: {"mean": "p", "sd": 1}}}),
        (3, {"poisson": {0: 1, 1: "p"}}),
    ],
)
def test_what_has_no_exact_curve_is_sent_to_bounds(cli, horizon, channel):
    parts = NOISY | {"channel": channel, "stop": {"hit": [1]}}
    path = saved(Problem(horizon=horizon, parameters={"h": 0.1, "p": 0.2}, **parts))
    for flags in ("--vary h", "--vary p", "--vary h --vary p", "--vary h --vary p --map"):
        assert cli(f"parametric {path} {flags}").refused("`bounds`")
    for words in ("lambda1", "d(0)", "delay0 --vary p"):
        assert cli(f"formula {path} {words}").refused("`bounds`")

"""Models whose theorems have a special shape, and the exact values to set theorems against."""

import math

from exacttst import Problem, solve

FAIR = {"pmf": ["1/2", "1/2"]}
NOISY = {"horizon": 4, "source": FAIR, "channel": {"bsc": "1/10"}}
ARMED = {"start": 0, "next": {0: {1: 1}, 1: {0: 0}}, "probability": {1: "1/2"}}


def markov(first, second):
    return {"initial": ["1/2", "1/2"], "transition": [first, second]}


SHAPES = {
    "a lag": ("lambda1", NOISY | {"channel": {"bsc": "1/10", "lag": 2}, "stop": {"hit": [1]}}),
    "no time-out": ("lambda1", NOISY | {"stop": {"hit": [1], "times": 2, "timeout": False}}),
    "a period": ("lambda1", NOISY | {"source": markov([0, 1], [1, 0]), "stop": ARMED}),
    "square roots": ("d(0)", NOISY | {"stop": {"pattern": [1, 1]}}),
    "recurrences": ("d(0)", NOISY | {"stop": {"pattern": [1, 1, 1]}}),
    "a quotient of recurrences": (
        "lambda1",
        {
            "horizon": 4,
            "source": {
                "initial": ["1/3", "1/3", "1/3", 0],
                "transition": [
                    [0, "1/4", "1/4", "1/2"],
                    ["1/4", 0, "1/4", "1/2"],
                    ["1/4", "1/4", 0, "1/2"],
                    [0, 0, 0, 1],
                ],
            },
            "channel": {"matrix": [[0.9, 0.1], [0.8, 0.2], ["2/3", "1/3"], [0.1, 0.9]]},
            "stop": {"hit": [3]},
        },
    ),
    "symbols that TeX would run": (
        "lambda1",
        NOISY
        | {"channel": {"matrix": {0: {"_%": "9/10", "$é{": "1/10"}, 1: {"$é{": 1}}}}
        | {"stop": {"hit": [1]}},
    ),
}


def shaped(name):
    quantity, model = SHAPES[name]
    return Problem(**model), quantity


def exact_value(problem, quantity, horizon, values=None):
    """The value by the exact engine. The paper ends the list of steps with a λ of 0."""
    curve = solve(problem.replace(horizon=horizon, values=values or {}))
    if quantity == "d(0)":
        return curve.delay(0)
    m = int(quantity[-1])
    return curve.steps[m].lam if m < len(curve.steps) else 0


def first_finite(problem):
    """The name of the first finite λ at the problem's horizon, or None."""
    return next((f"lambda{x.m}" for x in solve(problem).steps if x.lam != math.inf), None)

"""Both sides of the parametric tests: a formula at a point, and the exact solver there."""

import json
import math
import re
from fractions import Fraction
from pathlib import Path

import sympy
from hypothesis import strategies as st

from exacttst import Problem, solve


def substituted(steps, **values):
    here = {sympy.Symbol(name): sympy.Rational(str(x)) for name, x in values.items()}

    def number(expr):
        return math.inf if expr == sympy.oo else Fraction(str(expr.xreplace(here)))

    return [(step.m, *map(number, step[1:])) for step in steps]


def solved(problem, **values):
    return list(solve(problem.replace(values=values)).steps)


def read(text, **values):
    """A printed formula at a point, by Python's own grammar and fractions."""
    names = {name: Fraction(str(x)) for name, x in values.items()}
    code = re.sub(r"\b\d+\b", r"Fraction(\g<0>)", text)
    return eval(code, {"Fraction": Fraction, "inf": math.inf}, names)


def read_steps(records, **values):
    """The steps of a JSON document at a point."""
    columns = ("lambda", "alpha", "delay")
    return [(row["m"], *(read(row[name], **values) for name in columns)) for row in records]


def read_latex(tex, **values):
    """A formula in one-letter names at a point, read as a person would."""
    text = re.sub(r"\\allowbreak\s*(?=\d)", "", tex)
    for mark, meaning in [
        (r"\\(displaystyle|allowbreak|left|right)", ""),
        (r"\\mathbin\{\\big/\}", "/"),
        (r"\\bigl\[", "("),
        (r"\\bigr\]", ")"),
        (r"\\cdot", "*"),
        (r"\\infty", "inf"),
        (r"\\kappa", "kappa"),
        (r"\^", "**"),
        (r"\}\{", "}/{"),
        (r"\\frac", ""),
    ]:
        text = re.sub(mark, meaning, text)
    text = text.replace("{", "(").replace("}", ")")
    return read(re.sub(r"(?<=[\w)])\s+(?=[\w(])", "*", text).strip().replace("\n", " "), **values)


def saved(problem):
    Path("model.json").write_text(json.dumps(problem.to_dict()), encoding="utf-8")
    return "model.json"


def inside(region):
    """Rational points of a region of one parameter: next to each end, and between them."""
    tiny = Fraction(1, 10**31)
    left, right = (
        Fraction(str(x)) for x in (region.lower.interval(31)[1], region.upper.interval(31)[0])
    )
    return left + tiny, (left * 3 + right * 4) / 7, right - tiny


@st.composite
def models(draw, entries, parameters, horizons=(3, 4, 2, 1)):
    """Small models of every kind, whose probabilities are drawn from the entries."""
    entry = st.sampled_from(entries)

    def row():
        first = draw(entry)
        return [first, f"1 - ({first})"]

    channels = [{"bsc": draw(entry)}, {"bec": draw(entry)}, {"matrix": [row(), row()]}]
    sources = [{"pmf": row()}, {"initial": row(), "transition": [row(), row()]}]
    automaton = {"start": 0, "next": {0: {1: 1}, 1: {0: 0}}, "probability": {1: draw(entry)}}
    stops = [
        {"hit": [1]},
        {"pattern": [1, 0]},
        automaton,
        {"hit": [1], "times": 2, "within": 2},
        {"cusum": 1, "reference": "1/3"},
    ]
    timeout = {"timeout": draw(st.booleans())}
    through_a_channel = {
        "source": draw(st.sampled_from(sources)),
        "channel": draw(st.sampled_from(channels)) | {"lag": draw(st.sampled_from([0, 0, 1]))},
        "stop": draw(st.sampled_from(stops)) | timeout,
    }
    change = {
        "change": {"hazard": draw(entry), "before": sources[0], "after": {"pmf": row()}},
        "stop": {"hit": ["after"]} | timeout,
    }
    return Problem(
        horizon=draw(st.sampled_from(horizons)),
        parameters=parameters,
        **draw(st.sampled_from([through_a_channel] * 3 + [change])),
    )


def line_models():
    entries = ["p", "1 - p", "p**2", "p/(1 + p)", "(2p - 1)**2", "4p(1 - p)", "1/3", "1/2", "0"]
    return models(entries, {"p": "1/3"})

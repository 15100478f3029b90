"""Theorems are found where they are known to hold, and agree with enumeration and the engine."""

import json
import random
import re
from fractions import Fraction

import pytest
import sympy
from gmpy2 import mpq
from reference import DATA, all_points, lower_hull
from symbolic import read, read_latex, saved
from theorem_models import ARMED, NOISY, SHAPES, exact_value, first_finite, markov, shaped

from exacttst import InputError, Problem, formula_in_horizon, limits, load, progress
from exacttst.oracle.fuzz.generation import Family
from exacttst.parametric.algebra.reading import read_formula
from exacttst.parametric.horizon.quantities import Quantity
from exacttst.parametric.horizon.theorems import prove
from exacttst.parametric.symbolic import field_of

eps, p, p0, p1, q, rho, kappa = sympy.symbols("eps p p0 p1 q rho kappa")
ASYMMETRIC = DATA / "claims" / "asymmetric.toml"
RHO = (q * (1 - p) + (1 - q) * p) / ((1 - q) * p)
R = (1 - p) / ((1 - rho) * p)
FIRST_ONE, FIRST_ONE_LATER = RHO ** (kappa - 1) - 1, 2 * RHO ** (kappa - 2) - (2 - q)
SECOND_ONE = 1 / (p ** (kappa - 2) * (p + (kappa - 1) * (1 - p))) - 1
CHANGE_POINT = rho * R * (R ** (kappa - 1) - 1) / (R - 1)
ERASURE = eps ** (1 - kappa) - 1


def value(expr, problem, horizon, values=None):
    known = {**problem.values, **(values or {}), "kappa": horizon}
    number = expr.subs({sympy.Symbol(name): sympy.Rational(str(x)) for name, x in known.items()})
    return mpq(str(sympy.radsimp(number).expand()))


def theorem_of(problem, quantity, vary=()):
    found = formula_in_horizon(problem, quantity, vary)
    assert found.theorem, found.message
    return found.theorem


@pytest.mark.parametrize(
    ("name", "values", "quantity", "formula", "start"),
    [
        ("first-symbol", {}, "lambda1", (kappa - 1) * (1 - p) / p, 2),
        ("first-one", {}, "lambda1", FIRST_ONE, 2),
        ("first-one", {"p": "3/10"}, "lambda1", FIRST_ONE_LATER, 4),
        ("first-one", {"p": "201/1000"}, "lambda1", FIRST_ONE_LATER, 10),
        ("second-one", {}, "lambda1", SECOND_ONE, 2),
        ("second-one", {"p": "9/20"}, "lambda1", SECOND_ONE, 10),
        ("change-point", {}, "lambda1", CHANGE_POINT, 2),
        ("erasure-feedback", {}, "lambda2", ERASURE, 2),
        ("random-stop", {}, "lambda1", 2 ** (kappa - 1) - 1, 2),
        (ASYMMETRIC, {}, "lambda1", ((1 + p0 - p1) / p0) ** (kappa - 1) - 1, 2),
        ("first-symbol", {}, "d(0)", (kappa - 1) / 2, 1),
        ("first-one", {}, "d(0)", kappa - (1 - (1 - q) ** kappa) / q, 1),  # κ − E min(S, κ)
    ],
)
def test_the_known_formulas_are_proved(name, values, quantity, formula, start):
    problem = load(name, values=values)
    theorem = theorem_of(problem, quantity)
    assert theorem.start == start
    for horizon in (start, start + 1, 31, 1000):
        assert theorem.at(horizon) == value(formula, problem, horizon)
        assert value(theorem.expr, problem, horizon) == value(formula, problem, horizon)


def test_monitoring_has_the_history_and_the_values_that_enumeration_gives():
    theorem = theorem_of(load("monitoring"), "lambda1")
    assert [*map(theorem.at, (4, 5, 6))] == [mpq(32, 3), mpq(2656, 9), mpq(212768, 27)]
    assert (theorem.start, "the history 1 0 0 … 0," in str(theorem)) == (4, True)


@pytest.mark.parametrize(
    ("name", "values", "quantity", "formula", "fails_at"),
    [
        ("first-one", {"p": "201/1000"}, "lambda1", FIRST_ONE, 10),
        ("change-point", {"p": "179/500"}, "lambda1", CHANGE_POINT, 9),
        ("erasure-feedback", {"eps": "2/3", "p": "51/100"}, "lambda2", ERASURE, 11),
        ("second-one", {"p": "9/20"}, "lambda1", SECOND_ONE, 9),
    ],
)
def test_a_formula_is_never_stated_where_it_fails(name, values, quantity, formula, fails_at):
    problem = load(name, values=values)
    assert exact_value(problem, quantity, fails_at) != value(formula, problem, fails_at)
    theorem = theorem_of(problem, quantity)
    for horizon in range(theorem.start, 13):
        assert value(theorem.expr, problem, horizon) == exact_value(problem, quantity, horizon)


@pytest.mark.parametrize(
    ("name", "values", "quantity", "vary", "upper", "words"),
    [
        ("first-symbol", {}, "lambda1", "p", "1/2", "0 < p < 1/2,"),
        ("first-one", {}, "lambda1", "p", "1/5", "Just beyond p = 1/5 it fails at large κ."),
        ("first-one", {"p": "1/5"}, "lambda1", "p", "1/5", "0 < p ≤ 1/5,"),
        ("change-point", {}, "lambda1", "p", "5/14", "fails at large κ"),  # 1/(3 − 2·rho)
        ("erasure-feedback", {}, "lambda2", "eps", "4/5", "fails at large κ"),  # 1/(1 + p)
        ("erasure-feedback", {"eps": "2/3"}, "lambda2", "p", "1/2", "fails at large κ"),
    ],
)
def test_an_interval_ends_at_the_true_boundary(name, values, quantity, vary, upper, words):
    theorem = theorem_of(load(name, values=values), quantity, vary)
    assert (theorem.start, theorem.lower.expr, str(theorem.upper)) == (2, 0, upper)
    assert words in str(theorem)


def test_an_end_that_is_only_where_the_proof_stopped_is_called_so():
    problem = load("second-one")
    theorem = theorem_of(problem, "lambda1", "p")
    assert (theorem.start, theorem.lower.expr) == (2, 0)
    assert sympy.Rational(42, 100) <= theorem.upper.expr < sympy.Rational(45, 100)
    assert "it is not known whether the formula does" in str(theorem)
    assert "At κ = 2 it gives 0, as there is no step 1." in str(theorem)
    last = {"p": str(theorem.upper)}
    assert all(
        theorem.at(n, last) == exact_value(problem, "lambda1", n, last) for n in range(2, 12)
    )


def test_an_irrational_end_is_exact_and_fails_at_the_horizon_that_is_named():
    problem = load("first-one", values={"p": "3/10"})
    theorem = theorem_of(problem, "lambda1", "p")
    assert "it fails at κ = 4" in str(theorem)
    outside, inside = ({"p": x} for x in theorem.lower.interval(20))
    assert theorem.at(4, inside) == exact_value(problem, "lambda1", 4, inside)
    assert value(theorem.expr, problem, 4, outside) != exact_value(problem, "lambda1", 4, outside)


@pytest.mark.parametrize(
    ("name", "quantity", "vary", "condition"),
    [
        ("first-one", "lambda1", ["q", "p"], q - p),
        ("change-point", "lambda1", ["rho", "p"], 1 - p * (3 - 2 * rho)),
        ("erasure-feedback", "lambda2", ["eps", "p"], 1 - eps * (1 + p)),
    ],
)
def test_with_two_parameters_the_conditions_are_the_true_ones(name, quantity, vary, condition):
    assert theorem_of(load(name), quantity, vary).conditions == (condition.expand(),)


def test_the_first_multiplier_is_the_slope_of_the_hull_of_all_rules():
    problem = Problem(**NOISY | {"horizon": 3, "stop": {"hit": [1]}})
    (a0, d0), (a1, d1), *_ = lower_hull(all_points(problem))
    assert theorem_of(problem, "lambda1").at(3) == (d0 - d1) / (a1 - a0)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_of_theorem_agrees_with_the_engine(shape):
    problem, quantity = shaped(shape)
    theorem = theorem_of(problem, quantity)
    assert (theorem.expr is None) == ("recurrences" in shape)
    for horizon in range(theorem.start, 11):
        assert theorem.at(horizon) == exact_value(problem, quantity, horizon)


@pytest.mark.parametrize("shape", ["recurrences", "a quotient of recurrences"])
def test_the_printed_recurrences_give_the_exact_values(shape):
    problem, quantity = shaped(shape)
    theorem = theorem_of(problem, quantity)
    text, terms = str(theorem).replace("−", "-"), {}
    for letter, n, term in re.findall(r"(?m)^  ([UV])\((\d+)\) = (.*)[,.]$", text):
        terms[letter, int(n)] = Fraction(term)
    for letter, rule, first in re.findall(r"([UV])\(κ\) = (.*) for κ ≥ (\d+)", text):
        code = re.sub(r"(?<=[\d)])(?=[UV])", "*", rule)
        code = re.sub(r"[UV]\(κ - (\d+)\)", r"before\1", code)
        for n in range(int(first), 12):
            before = {f"before{n - k}": x for (of, k), x in terms.items() if of == letter}
            terms[letter, n] = read(code, **before)
    assert terms["U", 11] / terms.get(("V", 11), 1) == exact_value(problem, quantity, 11)


@pytest.mark.parametrize(
    ("name", "quantity", "vary"),
    [
        ("first-one", "lambda1", ["q", "p"]),
        ("change-point", "lambda1", ["p"]),
        ("second-one", "lambda1", []),
        ("second-one", "d(0)", []),
        ("monitoring", "lambda1", []),
    ],
)
def test_every_output_shows_a_formula_that_is_right(cli, name, quantity, vary):
    problem = load(name)
    right, at = exact_value(problem, quantity, 7), {**problem.values, "kappa": 7}
    command = " ".join(["formula", name, quantity, *(f"--vary {x}" for x in vary), "--format"])

    record = cli(command, "json").json
    assert record["conjecture"] == record["theorem"]["formula"]
    assert read(record["conjecture"], **at) == right
    typed = re.search(r" = (.*)\.\n", cli(command, "text").out)[1]
    assert read_formula(typed, {x: sympy.Rational(str(v)) for x, v in at.items()}) == right
    tex = re.search(r"\\displaystyle .*? =(.*?)\$", cli(command, "latex").out, re.DOTALL)[1]
    assert read_latex(tex, **at) == right


@pytest.mark.parametrize("shape", ["a period", "square roots"])
def test_sympy_reads_a_formula_with_cases_or_roots(cli, shape):
    problem, quantity = shaped(shape)
    record = cli("formula --format json", saved(problem), quantity).json
    expr = sympy.parse_expr(record["theorem"]["formula"])
    assert [value(expr, problem, n) for n in (8, 9)] == [
        exact_value(problem, quantity, n) for n in (8, 9)
    ]


def test_the_statement_reads_as_in_a_paper(cli):
    assert cli("formula first-one lambda1 --vary p").out.splitlines() == [
        "Theorem. For every κ ≥ 2 and 0 < p ≤ 1/5,  λ1 = ((3p + 1)/(4p))^(κ − 1) − 1.",
        "It belongs to the history 1 1 … 1, one step before the deadline. "
        "Just beyond p = 1/5 it fails at large κ.",
        "Here q = 1/5.",
    ]
    assert (
        r"Here $q = \frac{1}{5}$." in cli("formula first-one lambda1 --vary p --format latex").out
    )
    short = cli("formula --vary p0 --vary p1 --format json", ASYMMETRIC, "lambda1").json
    assert short["theorem"]["formula"] == "((1 + p0 - p1)/p0)**(kappa - 1) - 1"


def test_a_value_at_which_the_formula_is_0_over_0_is_named():
    # Two rates of the chain, 1 − p and 1/2, meet at p = 1/2.
    source = markov(["1 - p", "p"], ["1/2", "1/2"])
    problem = Problem(
        **NOISY | {"source": source}, parameters={"p": "1/4"}, stop={"pattern": [1, 0]}
    )
    theorem = theorem_of(problem, "d(0)", "p")
    assert "At p = 1/2 the formula stands for its limit." in str(theorem)
    assert theorem.at(7, {"p": "1/2"}) == exact_value(problem, "d(0)", 7, {"p": "1/2"})


def test_values_that_the_theorem_does_not_cover_are_refused():
    one, two = (theorem_of(load("first-one"), "lambda1", x) for x in (["p"], ["p", "q"]))
    assert one.at(3, {"p": "1/7", "q": "1/5"}) == two.at(3, {p: "1/7"}) == mpq(21, 4)
    for theorem, horizon, values, words in [
        (one, 1, {}, "from κ = 2 on"),
        (one, 5, {"p": "201/1000"}, "does not cover p = 201/1000"),
        (one, 5, {"p": 0}, "does not cover"),
        (one, 5, {"q": "1/4"}, "vary q"),
        (one, 5, {"r": "1/4"}, "unknown parameter"),
        (two, 5, {"q": "1/11"}, "does not cover"),
    ]:
        with pytest.raises(InputError, match=words):
            theorem.at(horizon, values)


@pytest.mark.parametrize("kind", ["generic", "wide", "rare"])
def test_theorems_on_random_models_agree_with_the_engine(kind):
    family, outcomes = Family(kind), []
    for choices in family.sample(20, seed=3):
        problem = family.replay(choices).replace(horizon=5)
        if quantity := first_finite(problem):
            with limits(max_work=12_000):
                theorem = prove(problem, Quantity.named(quantity), field_of(problem, []))
            outcomes.append(not isinstance(theorem, str))
            for horizon in range(theorem.start, 7) if outcomes[-1] else ():
                assert theorem.at(horizon) == exact_value(problem, quantity, horizon)
    assert sum(outcomes) >= len(outcomes) / 3


@pytest.mark.parametrize("vary", [["p"], ["p", "q"]])
def test_theorems_on_random_models_hold_all_over_their_regions(vary):
    rng, compared = random.Random(1), 0
    entries = ["p", "1 - p", "p**2", "q", "p*q", "1/3", "3/4"]
    for _ in range(6):
        source, channel = ([x, f"1 - ({x})"] for x in rng.sample(entries, 2))
        problem = Problem(
            horizon=5,
            parameters={"p": rng.choice(["1/10", "1/3", "4/5"]), "q": "1/4"},
            source={"pmf": source},
            channel={"matrix": [channel, ["1/5", "4/5"]], "lag": rng.choice([0, 1])},
            stop=rng.choice([{"hit": [1]}, ARMED]) | {"timeout": rng.random() < 0.7},
        )
        with limits(max_work=12_000):
            theorem = prove(problem, Quantity.named("lambda1"), field_of(problem, vary))
        for _ in range(0 if isinstance(theorem, str) else 15):
            values = {name: mpq(rng.randint(1, 96), 97) for name in vary}
            try:
                stated = theorem.at(7, values)
            except InputError:
                continue
            assert stated == exact_value(problem, "lambda1", 7, values)
            compared += 1
    assert compared >= 15


def test_at_the_limit_on_work_a_shorter_interval_is_given_and_progress_is_shown():
    reports = []
    with limits(max_work=12_000), progress.listening(lambda *report: reports.append(report)):
        theorem = theorem_of(load("second-one"), "lambda1", "p")
    assert sympy.Rational(1, 10) < theorem.upper.expr < sympy.Rational(42, 100)
    shares = [done for task, done, _ in reports if task == "Widening the interval"]
    assert 0 < min(shares) < max(shares) < 1


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"stop": {"pattern": [1, 0]}}, "no period was found"),
        ({"source": {"pmf": {-1: "1/2", 1: "1/2"}}, "channel": {}, "stop": {"sum": 2}}, "too many"),
        ({"stop": {"hit": [1], "times": 50}}, "more than 40 states"),
    ],
)
def test_where_the_method_ends_the_cause_is_named(model, cause):
    problem = Problem(**NOISY | model)
    assert cause in prove(problem, Quantity.named("lambda1"), field_of(problem, []))


@pytest.mark.parametrize(("name", "horizon"), [("κ", "kappa"), ("inf", "κ"), ("E", "κ")])
def test_a_parameter_is_not_taken_for_the_horizon_or_for_a_number(name, horizon):
    model = NOISY | {"channel": {"bsc": name}, "stop": {"hit": [1]}}
    problem = Problem(**model, parameters={name: {"value": "1/10", "range": [0, "1/2"]}})
    text = str(theorem_of(problem, "lambda1", [name]))
    assert f"{horizon} ≥ 2 and 0 < {name} < 1/2,  λ1 = {name}^(1 − {horizon}) − 1." in text


def test_a_conjecture_has_null_for_its_theorem(cli):
    assert json.loads(cli("formula first-symbol alpha1 --format json").out)["theorem"] is None

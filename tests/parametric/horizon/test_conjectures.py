from fractions import Fraction

import pytest
import sympy
from symbolic import read, read_latex, saved

from exacttst import InputError, Problem, formula_in_horizon, limits, load, solve

eps, p, q, kappa = sympy.symbols("eps p q kappa")
FAIR = {"pmf": {0: "1/2", 1: "1/2"}}


@pytest.mark.parametrize(
    ("name", "quantity", "vary", "formula"),
    [
        ("first-symbol", "alpha1", "p", p / 2),
        ("first-symbol", "alpha0", "p", 0),
        ("erasure-feedback", "alpha1", ["eps", "p"], 0),  # Its λ is infinite.
        ("first-one", "delay0", "q", kappa - (1 - (1 - q) ** kappa) / q),  # κ − E min(S, κ)
    ],
)
def test_formulas_in_the_horizon(name, quantity, vary, formula):
    found = formula_in_horizon(load(name), quantity, vary)
    assert sympy.simplify(found.expr - formula) == 0
    assert len(found.checked) >= 4
    assert found.theorem is None
    assert found.message.startswith("Conjecture")
    assert "not proved, since only the first finite λ and d(0) can be proved" in found.message


def test_an_infinite_multiplier_is_a_formula_too():
    found = formula_in_horizon(load("erasure-feedback"), "lambda1")
    assert found.expr == sympy.oo
    assert "since the first finite λ is lambda2" in found.message


@pytest.fixture
def no_proofs():
    """The search for a proof gives up at once, so that even λ1 is only fitted."""
    with limits(max_work=1):
        yield


@pytest.mark.usefixtures("no_proofs")
@pytest.mark.parametrize(
    ("name", "m", "values", "fails_at"),
    [
        ("first-one", 1, {"p": "201/1000"}, 10),
        ("erasure-feedback", 2, {"eps": "2/3", "p": "51/100"}, 11),
    ],
)
def test_a_formula_that_fits_the_first_horizons_is_refuted_by_later_ones(name, m, values, fails_at):
    problem = load(name, values=values)
    found = formula_in_horizon(problem, f"lambda{m}", max_horizon=fails_at - 1)
    assert (found.theorem, found.expr) == (None, None)
    assert f"also holds at kappa = {fails_at}" in found.message
    assert "--max-work" in found.message


def test_no_formula_is_said_plainly(cli):
    # Here P(S > κ) is a Fibonacci number over 2^κ, whose geometric ratios are irrational.
    problem = Problem(
        horizon=1, source={"pmf": {0: 0.5, 1: 0.5}}, stop={"pattern": [1, 1], "timeout": False}
    )
    found = formula_in_horizon(problem, "alpha0", max_horizon=12)
    assert (found.expr, found.fitted) == (None, tuple(range(1, 13)))
    assert "Found no formula" in cli("formula first-symbol alpha1 --max-horizon 4").out
    with pytest.raises(InputError, match="unknown quantity"):
        formula_in_horizon(problem, "beta")


def value(found, horizon):
    return Fraction(str(found.expr.subs(kappa, horizon)))


def test_a_count_of_six_does_not_make_the_delay_zero():
    problem = Problem(horizon=10, source=FAIR, channel={"bsc": 0.1}, stop={"hit": [1], "times": 6})
    assert value(formula_in_horizon(problem, "d(0)"), 10) == Fraction(61, 128)


@pytest.mark.usefixtures("no_proofs")
def test_a_long_lag_gives_the_formula_that_holds_after_it():
    problem = Problem(horizon=10, source=FAIR, channel={"bsc": 0.1, "lag": 8}, stop={"hit": [1]})
    found = formula_in_horizon(problem, "lambda1")
    assert value(found, 10) == 2559
    assert "for kappa >= 9" in found.message


CHAIN = {str(n): {"0": str(n + 1), "1": str(n + 1)} for n in range(25)}
LATE = {
    "times": {"source": FAIR, "stop": {"hit": [1], "times": 25}},
    "lag": {"source": FAIR, "channel": {"lag": 25}, "stop": {"hit": [1]}},
    "sum": {"source": {"pmf": {0: "1/2", "1/25": "1/2"}}, "stop": {"sum": 1}},
    "within": {"source": FAIR, "stop": {"hit": [1], "times": 2, "within": 25}},
    "cusum": {"source": FAIR, "stop": {"cusum": 25, "score": {0: -1, 1: 1}}},
    "walk": {"source": {"pmf": {-1: "1/2", 1: "1/2"}}, "stop": {"sum": 25}},
    "pattern": {"source": FAIR, "stop": {"pattern": [1] * 25}},
    "automaton": {"source": FAIR, "stop": {"start": 0, "next": CHAIN, "probability": {25: 1}}},
    "prior": {"change": {"prior": [0] * 24 + [1], "before": FAIR, "after": {"pmf": {1: 1}}}},
}


@pytest.mark.usefixtures("no_proofs")
@pytest.mark.parametrize("constant", LATE)
def test_a_constant_beyond_every_term_still_refutes_a_formula(constant):
    # Up to κ = 25 nothing can happen, or be seen, so the first terms fit a formula that then fails.
    problem = Problem(horizon=2, **LATE[constant])
    quantity = "d(0)" if constant == "lag" else "delay0"
    found = formula_in_horizon(problem, quantity, max_horizon=12)
    assert found.expr is None
    assert "also holds at kappa" in found.message


def test_a_conjecture_is_checked_at_the_horizon_of_the_model():
    found = formula_in_horizon(load("first-symbol", horizon=70), "alpha1", "p")
    assert found.checked[-1] == 70
    assert "48, 64, 70)" in found.message


def test_a_conjecture_names_the_values_near_which_it_holds():
    # Beyond p = 1/2 the two outputs change places, and so do p and 1 − p.
    model = load("first-symbol").to_dict() | {"parameters": {"p": "1/10"}}
    for x, alpha in (("1/10", p / 2), ("9/10", (1 - p) / 2)):
        found = formula_in_horizon(Problem(**model).replace(values={"p": x}), "alpha1", "p")
        assert sympy.cancel(found.expr - alpha) == 0
        assert f"near p = {x}" in found.message


def test_a_check_that_the_limits_forbid_is_named():
    with limits(max_size=8 * 1023):  # It has 2^κ − 1 states, each of which counts as 8.
        found = formula_in_horizon(load("change-point", horizon=40), "alpha0")
    assert found.checked[-1] == 10
    assert "kappa = 40, which is out of reach" in found.message


def test_values_on_a_boundary_still_get_a_formula():
    model = load("first-symbol", horizon=30).to_dict() | {"parameters": {"p": "1/2"}}
    found = formula_in_horizon(Problem(**model), "alpha1", "p")
    assert found.expr.expand() in (p / 2, (1 - p) / 2)


def test_no_false_alarm_is_out_of_reach_without_the_time_out(cli):
    assert cli("formula pattern d(0)").refused("α = 0 is out of reach without the time-out")


@pytest.mark.parametrize("form", ["text", "json", "latex"])
def test_a_formula_may_have_thousands_of_digits(cli, form):
    run = cli(f"formula first-symbol lambda1 --set p=1e-4400 --format {form}")
    assert "9" * 4400 in "".join(run.out.replace(r"\allowbreak", "").split())  # (1 − p)/p


@pytest.mark.parametrize("x", ["-1/2", "1/2"])
def test_the_printed_conjecture_is_right_at_a_value_of_either_sign(cli, x):
    model = load("erasure-feedback").to_dict()
    model["source"] = {"pmf": {0: "p**2/2", 1: "1 - p**2/2"}}
    problem = Problem(
        **model | {"parameters": {"p": {"value": x, "range": [-1, 1]}}, "channel": {}}
    )
    command = f"formula {saved(problem)} delay0 --vary p --format"
    right = solve(problem.replace(horizon=13)).steps[0].delay
    assert read(cli(command, "json").json["conjecture"], p=x, kappa=13) == right
    tex = cli(command, "latex").out.partition("d_{0} =")[2].partition("$")[0]
    assert read_latex(tex, p=x, kappa=13) == right

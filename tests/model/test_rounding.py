"""Rows that miss 1 by rounding are refused with true advice, and mended on request."""

import random
import re
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
import sympy

from exacttst import InputError, Problem, change_point, inspect, load, solve, solve_parametric

LAWS = {"before": {"pmf": [0.8, 0.2]}, "after": {"pmf": [0.2, 0.8]}}


def with_row(row, **more):
    return Problem(horizon=2, source={"pmf": row}, stop={"hit": [0]}, **more)


def solved_row(row):
    return [F(each) for each in with_row(row, normalize=True).to_dict()["source"]["pmf"].values()]


def refusal(row, **more):
    try:
        with_row(row, **more)
    except InputError as error:
        return str(error)
    return ""


def hinted(row):
    return {F(each) for each in re.findall(r'"([\d/]+)"', refusal(row))}


def test_the_hint_for_a_complement_is_the_decimal_that_was_typed():
    assert "rounding, which normalize = true" in refusal([0.33, 1 - 0.33])
    refused = [k for k in range(1, 1000) if refusal([k / 1000, 1 - k / 1000])]
    assert 330 in refused
    for k in refused:
        assert hinted([k / 1000, 1 - k / 1000]) == {F(k, 1000), 1 - F(k, 1000)}


@pytest.mark.parametrize(("kind", "most"), [(np.float64, 5000), (np.float32, 16)])
def test_counts_over_their_total_are_hinted_and_mended_as_those_fractions(kind, most):
    rng = random.Random(1)
    for _ in range(200):
        counts = [rng.randint(0, most) for _ in range(rng.randint(1, 5))] + [1]
        row, meant = kind(counts) / kind(sum(counts)), [F(n, sum(counts)) for n in counts]
        if refusal(row):
            assert hinted(row) == set(meant)
            assert solved_row(row) == meant


def test_a_row_with_no_simple_form_gets_no_hint_and_is_divided_by_its_sum():
    rng = np.random.default_rng(1)
    for row in rng.dirichlet([1, 1, 1], size=200):
        written = [F(str(each)) for each in row]
        assert not hinted(row)
        assert solved_row(row) == [each / sum(written) for each in written]


@pytest.mark.parametrize("row", [[0.33, 0.66], [0.34, 0.67], [0.5, 0.499], [0.2, 0.79]])
def test_a_slip_is_not_called_rounding(row):
    assert refusal(row, normalize=True).endswith(")")


def test_a_rare_event_is_not_mended_away():
    assert solved_row([1e-20, 1.0]) == [F(1, 10**20 + 1), F(10**20, 10**20 + 1)]


def test_only_a_millionth_is_mended():
    assert solved_row([0.333333] * 3) == [F(1, 3)] * 3
    assert "sums to" in refusal([0.5, 0.4999989], normalize=True)


def test_a_rounded_prior_is_named_and_mended():
    thirds = {"horizon": 3, "prior": [1 / 3] * 3, "timeout": False, **LAWS}
    with pytest.warns(UserWarning, match="1e-16 beyond the horizon; if that is rounding"):
        change_point(**thirds)
    assert solve(change_point(**thirds, normalize=True)).delay(0) == 1  # E[3 − θ]


@pytest.mark.parametrize("prior", [[1 / 3] * 3, [0.1, 0.2, 0.7000000000000001]])
def test_a_prior_that_is_refused_for_rounding_says_so(prior):
    with pytest.raises(InputError, match="rounding, which normalize"):
        change_point(horizon=5, prior=prior, **LAWS)


def test_functions_are_mended_too_but_a_tail_stays():
    def law(prior):
        return inspect(change_point(horizon=3, prior=prior, normalize=True, **LAWS)).law

    assert law(lambda n: 1 / 3 if n <= 3 else 0) == (F(1, 3),) * 3
    assert law(lambda n: F(99, 100**n))[0] == F(99, 100)
    thirds = {(0, 0): 1 / 3, (1, 0): 1 / 3, (1, 1): 1 / 3}
    process = {"law": lambda past: thirds, "inputs": [0, 1], "outputs": [0, 1]}
    problem = Problem(horizon=2, process=process, stop={"hit": [1]}, normalize=True)
    assert inspect(problem).law == (F(2, 3), F(1, 3))


def test_a_mended_row_still_follows_its_parameters():
    problem = with_row(["p", "0.9999999 - p"], parameters={"p": 0.5}, normalize=True)
    assert inspect(problem.replace(values={"p": 0.25})).law[0] == F(2500000, 9999999)
    noisy = Problem(**problem.to_dict() | {"channel": {"bsc": 0.5}})
    alpha = solve_parametric(noisy, ["p"]).steps[-1].alpha  # That of T = 1 is P(X₁ ≠ 0).
    assert sympy.expand(alpha) == 1 - sympy.Symbol("p") * 10**7 / 9999999


def test_the_result_records_the_rows_that_were_solved(cli):
    text = "horizon = 2\njoint = [[0.3333333, 0], [0.3333333, 0.3333333]]\nstop.hit = [1]"
    Path("m.toml").write_text(text)
    Path("asks.toml").write_text(f"normalize = true\n{text}")
    assert cli("solve m.toml").refused("rounding", "--normalize", '"1/3"')
    model = cli("solve m.toml --normalize --format json").json["model"]
    assert model["joint"] == {"0": {"0": "1/3", "1": "0"}, "1": {"0": "1/3", "1": "1/3"}}
    assert Problem(**model) == load("m.toml", normalize=True) == load("asks.toml")

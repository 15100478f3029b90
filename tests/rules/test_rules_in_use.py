import re
from fractions import Fraction

import pytest
import reference
from hypothesis import given
from reference import EXAMPLES, models

from exacttst import describe, load, optimal_rule, simulate, solve


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_simulation_agrees_between_two_corners(name):
    curve = solve(load(name))
    middle = len(curve.corners) * 2 // 3
    alpha = (curve.corners[middle - 1][0] + curve.corners[middle][0]) / 2
    result = simulate(curve.problem, curve.rule(alpha), runs=20_000, seed=1)
    for estimate, exact in ((result.alpha, alpha), (result.delay, curve.delay(alpha))):
        assert estimate.low < exact == estimate.exact < estimate.high < estimate.low + 0.06


def test_a_rule_can_be_simulated_on_another_model_and_the_seed_fixes_the_result():
    rule, noisier = optimal_rule(load("first-one"), "1/10"), load("first-one", values={"p": "1/4"})
    result = simulate(noisier, rule, runs=5000)
    assert rule.alpha < result.alpha.low < result.alpha.exact < result.alpha.high
    assert (
        result == simulate(noisier, rule, runs=5000) != simulate(noisier, rule, runs=5000, seed=1)
    )


def obeys(phrase, history, posterior):
    """What the words say to do, or None if they give no rule."""
    if phrase in ("wait", "stop"):
        return phrase == "stop"
    if found := re.fullmatch(r"stop if the last symbol is (.)", phrase):
        return history[-1] == found[1]
    if found := re.fullmatch(r"stop if the count of (.) is at (least|most) (\d+)", phrase):
        excess = history.count(found[1]) - int(found[3])
        return excess >= 0 if found[2] == "least" else excess <= 0
    if found := re.fullmatch(r"stop if P.* is at least (.*)", phrase):
        return posterior >= Fraction(found[1])
    assert phrase.startswith("no threshold")
    return None


@given(models())
def test_following_the_words_is_following_the_rule(problem):
    curve, law = solve(problem), reference.joint_law(problem)
    for step in curve.steps[1::2]:
        lines = re.findall(r"n = (\d+)(?: to (\d+))?: (.*)", describe(curve.rule(step=step.m)))
        phrases = {n: text for a, b, text in lines for n in range(int(a), int(b or a) + 1)}
        tree = curve.tree(step.m)
        for y in (y for y in tree if y and y in law):
            posterior = sum(p for s, p in law[y].items() if s <= len(y)) / sum(law[y].values())
            assert obeys(phrases[len(y)], y, posterior) in (None, tree.out_degree(y) == 0)


def test_a_randomized_rule_is_told_as_two_trees():
    _, cautious, hasty = describe(optimal_rule(load("first-symbol"), "1/100")).split("\n\n")
    assert (
        cautious == "With probability 4/5 (0.8), follow tree A:\n  n = 1 to 3: wait\n  n = 4: stop"
    )
    assert hasty.startswith("With probability 1/5 (0.2), follow tree B:\n  n = 1 to 3: stop if")


def test_a_rule_for_the_line_is_saved_and_runs_on_a_column_of_a_log(cli):
    """The posteriors after the defects are 0.09, 0.35, 0.74, 0.93 and 0.99.

    The best rule stops where the posterior passes a threshold. Its α is the mean of 1 − posterior
    at the stop, so for 5% the threshold lies a little below 0.95.
    """
    assert cli("rule line --alpha 5% -o rule.json").status == 0
    results = ["ok", "NA", "defect", "", "defect", "defect", "defect", "defect", "ok"]
    rows = [f"2024-03-{day:02},{result},A" for day, result in enumerate(results, 4)]
    log = "\r\n".join(["Line 4, March 2024", "", "date,result,shift", *rows])
    run = cli("detect rule.json --column result", stdin=log)
    before = "1 wait\n2 missing\n3 wait\n4 missing\n5 wait\n6 wait\n"
    assert run[:2] in [(0, f"{before}7 stop\n"), (0, f"{before}7 wait\n8 stop\n")]
    assert run.err.count("\n") == 1
    assert "line 5: 'NA' is a missing value" in run.err

"""`last_step` gives the first steps of the full run, in regions of their own."""

from itertools import groupby

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from symbolic import inside, line_models, solved

from exacttst import InputError, load, solve_parametric
from exacttst.parametric.steps import formulas_of


def check_against_the_full_run(full, last):
    short = solve_parametric(full.problem, "p", last_step=last)
    groups = groupby(full.regions, lambda region: formulas_of(region)[: last + 1])
    expected = [(steps, (run := [*group])[0].lower, run[-1].upper) for steps, group in groups]
    assert [(formulas_of(each), each.lower, each.upper) for each in short.regions] == expected

    points = {point.value: point for point in full.points}
    for point in short.points:
        whole = points.pop(point.value)
        assert formulas_of(point) == formulas_of(whole)[: last + 1]
        assert point.ties_below == tuple(tie for tie in whole.ties_below if tie[0] <= last)
        assert point.ties_above == tuple(tie for tie in whole.ties_above if tie[0] <= last)
    assert not [tie for point in points.values() for tie in point.ties_below if tie[0] <= last]


@pytest.mark.parametrize("name", ["first-one", "change-point", "second-one", "erasure-feedback"])
def test_the_first_steps_of_the_examples_are_those_of_the_full_run(name):
    full = solve_parametric(load(name, horizon=5), "p")
    for last in (0, 1, 2, 3, 7, 99):
        check_against_the_full_run(full, last)


@settings(max_examples=25)
@given(line_models())
def test_the_first_steps_of_any_model_are_those_of_the_full_run(problem):
    full = solve_parametric(problem, "p")
    for last in (1, 2, 4):
        check_against_the_full_run(full, last)


@pytest.mark.parametrize(
    ("name", "horizon", "last"),
    [("first-one", 30, 1), ("first-one", 20, 3), ("change-point", 10, 2)],
)
def test_at_long_horizons_each_region_agrees_with_the_solver(name, horizon, last):
    result = solve_parametric(load(name, horizon=horizon), "p", last_step=last)
    assert len(result.regions) > 1
    for region in result.regions:
        for x in inside(region):
            assert list(result.at(x)) == solved(result.problem, p=x)[: last + 1]


def test_what_needs_later_steps_is_refused():
    result = solve_parametric(load("first-one", horizon=4), "p", last_step=1)
    assert len(result.at(0)) == 2  # It is outside the range, so that model is solved.
    assert result.delay(0).subs("p", mpq(1, 10)) == solved(result.problem)[0].delay
    with pytest.raises(InputError, match="needs more steps than last_step = 1"):
        result.delay("1/2")
    with pytest.raises(InputError, match="comes after last_step = 1"):
        result.lam(2)
    with pytest.raises(InputError, match="no step -1"):
        solve_parametric(result.problem, "p", last_step=-1)


def test_the_command_takes_the_short_way_for_one_step(cli):
    command = "parametric first-one --horizon 30 --vary p"
    assert cli(command).refused("--max-size", "--last-step")
    assert cli(f"{command} --step 1").status == 0
    printed = cli(f"{command} --last-step 1 --format json").json
    assert {len(part["steps"]) for part in printed["regions"] + printed["points"]} == {2}
    assert cli(f"{command} --step 2 --last-step 1").refused("comes after")

"""A run of the usual size is always finished, a larger one is tried, and a hopeless one is not."""

import pytest
from symbolic import inside, solved

from exacttst import LimitError, limits, load, parameter_map, solve_parametric
from exacttst.parametric.symbolic import SymbolicModel


def test_a_large_run_with_few_regions_is_finished():
    curve = solve_parametric(load("first-one", horizon=40), "p", last_step=2)
    assert len(curve.regions) == 5
    for region in curve.regions:
        x = inside(region)[1]
        assert list(curve.at(x)) == solved(curve.problem, p=x)[:3]


def test_a_run_of_the_usual_size_is_finished_whatever_its_work():
    with limits(max_work=1):
        assert len(solve_parametric(load("first-one", horizon=6), "p").regions) == 28
        assert len(parameter_map(load("erasure-feedback"), ["eps", "p"]).regions) == 13


@pytest.mark.parametrize(
    "flags",
    [
        "--horizon 18 --vary p",
        "--horizon 32 --vary p --at 1/10",
        "--horizon 22 --vary p --vary q",
        "--horizon 6 --vary p --vary q --map",
    ],
)
def test_a_larger_run_ends_at_the_limit_on_work_and_names_each_way_on(cli, flags):
    run = cli(f"parametric first-one {flags} --max-work 2000")
    assert run.refused("it was tried", "--max-work", "--max-size", "--last-step")


def test_a_size_that_the_user_sets_is_the_only_limit(cli):
    command = "parametric first-symbol --horizon 700 --vary p --max-work 1"
    assert cli(command).refused("it was tried")
    assert cli(f"{command} --max-size 1000000000").status == 0
    run = cli("parametric first-one --horizon 4 --vary p --max-size 500")
    assert run.refused("largest horizon that fits is 3")
    assert "tried" not in run.err


@pytest.mark.parametrize(("name", "vary"), [("first-one", "p"), ("change-point", ["p", "rho"])])
def test_a_hopeless_run_is_refused_before_any_region_is_sought(monkeypatch, name, vary):
    monkeypatch.delattr(SymbolicModel, "order")
    with pytest.raises(LimitError, match="largest horizon that fits") as refusal:
        solve_parametric(load(name, horizon=60), vary)
    assert "tried" not in str(refusal.value)

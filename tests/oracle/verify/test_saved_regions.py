"""All that `parametric` writes as JSON verifies, and no longer does once one thing is changed."""

import json
from pathlib import Path

import pytest
import symbolic
from hypothesis import given, settings
from referee import enumerated_steps

from exacttst import load, verify

FIRST_ONE = "first-one --horizon 3"
RESULTS = {
    "regions": f"{FIRST_ONE} --vary p",
    "one region": f"{FIRST_ONE} --vary p --at 2/5",
    "at a boundary": "first-one --horizon 4 --vary q --at 1/10",
    "first steps": "first-one --horizon 7 --vary p --last-step 2",
    "one lambda": f"{FIRST_ONE} --vary p --step 3",
    "one delay": f"{FIRST_ONE} --vary p --alpha 1/10",
    "infinite": "erasure-feedback --horizon 3 --vary eps",
    "local": f"{FIRST_ONE} --vary p --vary q",
    "on a boundary": "first-one --horizon 4 --vary p --vary q --set p=1/5",
    "map": f"{FIRST_ONE} --vary p --vary q --map",
    "map of first steps": "first-one --horizon 4 --vary p --vary q --map --last-step 1",
}


def saved(cli, kind):
    return cli(f"parametric {RESULTS[kind]} --format json").json


def verdict_on(cli, result):
    Path("result.json").write_text(json.dumps(result))
    return cli("verify result.json --format json")


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_verifies_alone_and_is_false_with_one_formula_changed(cli, kind):
    result = saved(cli, kind)
    run = verdict_on(cli, result)
    assert (run.status, run.json["ok"]) == (0, True), run
    problem = load(RESULTS[kind].split()[0], horizon=result["model"]["horizon"])
    if "pieces" in result:
        result["pieces"][-1]["formula"] += " + 1/10**30"
    else:
        result.get("regions", [result])[-1]["steps"][1]["delay"] += " + 1/10**30"

    run = verdict_on(cli, result)
    example = run.json["counterexample"]
    assert (run.status, run.json["ok"]) == (1, False)
    assert symbolic.read(f"{example['claimed']} - {example['exact']}") == symbolic.read("1/10**30")
    if kind != "one delay":
        step = enumerated_steps(problem, **example["values"])[run.json["step"]]
        assert example["exact"] in map(str, step)


def move_the_first_boundary(result):
    end = {"polynomial": "25*p - 9", "interval": ["9/25", "9/25"], "decimal": "0.36"}
    result["regions"][0]["upper"] = result["regions"][1]["lower"] = end
    del result["points"][0]


CHANGES = [
    ("regions", move_the_first_boundary, "is wrong for ≈0.3585701736 ≤ p < 9/25"),
    (
        "regions",
        lambda x: x["regions"].pop(1),
        "says nothing for ≈0.3585701736 < p < ≈0.4325028625",
    ),
    ("regions", lambda x: x["points"].pop(1), "says nothing for p ≈ 0.4325028625"),
    ("regions", lambda x: x["regions"][0]["steps"].pop(), "has no such step"),
    (
        "regions",
        lambda x: x["points"][0]["steps"][1].update(alpha="p"),
        "only at irrational values",
    ),
    ("regions", lambda x: x["points"][0].update(ties_below=[[2, 3]]), "should be [[1, 2]]"),
    ("regions", lambda x: x["model"]["parameters"]["q"].update(value="1/4"), "Wrong"),
    ("one lambda", lambda x: x["pieces"][-1].update(closed=[True, True]), "Wrong"),
    ("local", lambda x: x["conditions"].pop(1), "Wrong. At κ = 3"),
    ("map", lambda x: x["regions"].pop(2), "No region of the file holds that point"),
    ("map", lambda x: x["regions"][1]["conditions"].clear(), "in region 2 of the file"),
    (
        "map",
        lambda x: x["regions"][0].update(sample=x["regions"][1]["sample"]),
        "sample of region 1",
    ),
]


@pytest.mark.parametrize(("kind", "change", "words"), CHANGES, ids=range(len(CHANGES)))
def test_a_result_that_says_something_false_is_wrong(cli, kind, change, words):
    change(result := saved(cli, kind))
    run = verdict_on(cli, result)
    assert (run.status, words in run.json["message"]) == (1, True), run


def test_conditions_that_are_written_in_another_way_are_decided_afresh(cli):
    result = saved(cli, "local")
    result["conditions"] = [f"({each})*(2 + p)" for each in result["conditions"]]
    assert verdict_on(cli, result).status == 0


DAMAGES = [
    (lambda x: x.pop("points"), "the field points is missing"),
    (lambda x: x.update(regions=[]), "no regions"),
    (lambda x: x.update(parameter="z"), "unknown parameter 'z'"),
    (lambda x: x["regions"][1].update(steps=None), "regions[1]: steps must be a list"),
    (
        lambda x: x["regions"][0]["steps"][1].update(alpha="os.system"),
        "steps[1]: alpha: cannot read",
    ),
    (lambda x: x["regions"][0]["steps"].pop(1), "m must be 1"),
    (lambda x: x["regions"][0]["upper"].update(interval=["0", "1/10"]), "holds 0 roots"),
    (lambda x: x["regions"][0]["upper"].update(decimal="0.3585701737"), "not 0.3585701737"),
]


@pytest.mark.parametrize(("damage", "cause"), DAMAGES, ids=range(len(DAMAGES)))
def test_a_damaged_result_is_refused_with_its_cause(cli, damage, cause):
    damage(result := saved(cli, "regions"))
    run = verdict_on(cli, result)
    assert run.refused("result.json", cause), run


def test_a_result_takes_no_flags_that_would_change_its_claim(cli):
    cli(f"parametric {RESULTS['regions']} -o result.json")
    assert cli("verify result.json --horizons 2:5").refused("says itself")
    assert cli("compare result.json").refused("`verify` can check it")


@settings(max_examples=25)
@given(symbolic.line_models())
def test_the_regions_of_any_model_verify(cli, problem):
    model = symbolic.saved(problem)
    for flags in ("", "--last-step 1", "--at 1/2", "--alpha 1", "--step 0"):
        verdict = verify(problem, cli(f"parametric {model} --vary p --format json {flags}").json)
        assert verdict, verdict

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import DATA, models

from exacttst import (
    ExactTSTError,
    InputError,
    Problem,
    describe,
    evaluate,
    load,
    load_rule,
    optimal_rule,
    save_rule,
    solve,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("rules") / "rule.json"


@given(models())
def test_a_saved_rule_loads_unchanged(path, problem):
    steps = solve(problem).steps
    rule = optimal_rule(problem, (2 * steps[0].alpha + steps[-1].alpha) / 3)
    save_rule(rule, path)
    assert load_rule(path) == rule


def test_a_rule_runs_without_its_model(path):
    source = {"pmf": {0: 0.5, 1: 0.5}}
    problem = Problem(horizon=3, source=source, stop={"cdf": lambda xs: int("1" in xs)})
    save_rule(optimal_rule(problem, 0), path)
    detector = load_rule(path).detector()
    assert [detector.observe(y) for y in "01"] == [False, True]
    with pytest.raises(InputError, match="without its model"):
        describe(load_rule(path))


def test_detect_answers_each_observation(cli):
    cli("rule erasure-feedback --lambda inf --format json -o rule.json")
    assert cli("detect rule.json", stdin="0\n\n?, 1\n1\n") == (0, "1 wait\n2 wait\n3 stop\n", "")
    assert cli("detect rule.json", stdin="0") == (0, "1 wait\n", "")
    assert cli("detect rule.json", stdin="7").refused("'7' is not an output symbol")
    Path("other.json").write_text("{}")
    assert cli("detect other.json").refused("other.json", "not a rule file")


STORED = DATA / "format-1" / "rule.json"


def test_a_rule_of_format_1_opens():
    rule = load_rule(STORED)
    assert rule.problem == load("first-symbol")
    assert [str(value) for value in evaluate(rule.problem, rule)] == ["1/100", "123/100"]


@settings(max_examples=500)
@given(st.data(), st.sampled_from([None, True, 0, 1, 3, 99, -1, "stop", "x", "1/2", [], {}, [{}]]))
@pytest.mark.filterwarnings("ignore:.*misspelt")
def test_any_damage_gives_a_rule_that_stops_or_our_error(path, data, junk):
    table = document = json.loads(STORED.read_text())
    while True:
        key = data.draw(
            st.sampled_from(list(table) if isinstance(table, dict) else range(len(table)))
        )
        if not isinstance(table[key], dict | list) or not data.draw(st.integers(0, 5)):
            break
        table = table[key]
    table[key] = junk
    path.write_text(json.dumps(document))
    try:
        rule = load_rule(path)
    except ExactTSTError:
        return
    assert all(rule.stop_probability([y] * rule.horizon) == 1 for y in rule.symbols)
